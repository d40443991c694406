"""Random runs of a well-mixed model: the exact jump process, and binomial steps."""
