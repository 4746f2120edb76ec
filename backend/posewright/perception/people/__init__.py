"""Finding people, following them, and keeping who is who."""
