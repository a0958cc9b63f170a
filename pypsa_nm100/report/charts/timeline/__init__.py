"""Figures over time: every step where that can be read, and else months and heat maps."""
