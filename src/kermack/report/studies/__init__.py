"""Prose, plots and pages of comparisons, thresholds, sweeps and sensitivity."""
