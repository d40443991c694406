"""What perfect data could tell about a model's unknowns: local structural identifiability."""
