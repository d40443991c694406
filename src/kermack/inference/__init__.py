"""Likelihoods, the optimiser, profiles and what is drawn from them."""
