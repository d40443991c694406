"""The objects and functions that users hold: a thin facade above the other layers."""
