"""Lyapunov functions: proofs by exact certificates, and refutations by a point."""
