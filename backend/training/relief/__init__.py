"""Training the relief network."""
