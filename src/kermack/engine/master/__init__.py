"""The master equation: the exact probability of every state of a small model."""
