"""One crop of a person in, BlazePose's landmarks and our relief's reading out."""
