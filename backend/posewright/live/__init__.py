"""Live capture: a source followed as it plays, and its recording."""
