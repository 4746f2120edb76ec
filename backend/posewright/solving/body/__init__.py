"""The body: landmarks are repaired, lifted to 3D, articulated and fitted to the picture and the floor."""
