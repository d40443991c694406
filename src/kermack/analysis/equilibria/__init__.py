"""Equilibria and their stability, how they move with a parameter, and the phase plane."""
