"""The words and plots of the closed-form methods."""
