"""Plots and prose for random runs, exact distributions and networks."""
