"""The words, tables, plots and pages of forecasts and backtests."""
