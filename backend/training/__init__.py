"""Training of our own networks. Not part of the wheel; `python dev.py train NAME` runs `training.NAME`."""
