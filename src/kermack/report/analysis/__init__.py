"""Words, plots and pages for R0, equilibria, bifurcations and identifiability."""
