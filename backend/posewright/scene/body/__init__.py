"""The body: its evidence is articulated, then fitted to the picture and the floor."""
