"""Corners and straight edges of the scene behind the performers."""
