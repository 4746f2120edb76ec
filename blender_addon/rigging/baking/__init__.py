"""From a clip to keys: where they go, writing them, and updating an earlier bake."""
