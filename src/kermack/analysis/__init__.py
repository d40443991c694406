"""What follows from a model's structure: R0, equilibria, stability and identifiability."""
