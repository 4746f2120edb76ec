"""Training the temporal lifter: varied motion, staged before random cameras, seen through the tracker's errors."""
