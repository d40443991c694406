"""Plots, flow diagrams, tables and HTML reports."""
