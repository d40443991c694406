"""Code generation, its cache, and the kernels that solve models."""
