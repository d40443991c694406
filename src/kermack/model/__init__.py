"""The expression language, the immutable model definition, and model files."""
