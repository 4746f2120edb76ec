"""The one motion solver: any skeleton, in the world's axes, against a list of terms. Needs numpy alone."""
