"""Exact algebra on FLINT's polynomials, within limits of size and time."""
