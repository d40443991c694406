"""Scenarios, sweeps, sensitivity, forecasts and backtests, on threads or on a cluster."""
