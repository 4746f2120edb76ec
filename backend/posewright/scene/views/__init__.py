"""Several cameras on one performance: their clocks, their places, and what they say together."""
