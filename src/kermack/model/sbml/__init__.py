"""SBML: published models in, and ours out. Reading needs libSBML; writing does not."""
