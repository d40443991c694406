"""The local page: requests in, calls to `api`, plain data out. It holds no modelling logic."""
