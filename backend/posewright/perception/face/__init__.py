"""Finding and following the face."""
