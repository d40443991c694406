"""Closed forms and quick estimators: theorems about particular models, applied to users' data."""
