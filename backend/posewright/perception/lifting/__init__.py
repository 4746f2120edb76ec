"""A track of BlazePose's landmarks in, evidence of the 3D body out."""
