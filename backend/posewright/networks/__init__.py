"""Our own small networks, on numpy. `layers` runs them all; each other module only wires one kind together."""
