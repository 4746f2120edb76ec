"""Perception and the scene solve joined up, and what is kept between them."""
