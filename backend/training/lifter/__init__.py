"""Training the temporal lifter: varied motion, filmed by random cameras, seen through the tracker's errors."""
