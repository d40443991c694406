"""A model run on the nodes of a contact network."""
