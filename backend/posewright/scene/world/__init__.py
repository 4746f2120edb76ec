"""Gravity, the ground and the lens."""
