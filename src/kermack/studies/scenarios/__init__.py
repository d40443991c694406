"""Scenarios: how they are stated, how they change a model, and what they lead to."""
