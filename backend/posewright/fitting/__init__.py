"""The one solver: skeletons, cameras and map points as blocks of unknowns, against a cost. Needs numpy alone."""
