"""Weekly forecasts as quantiles, and their scores."""
