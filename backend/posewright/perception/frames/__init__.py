"""Which frames are read, and how often: the stages that `tracker` chains."""
