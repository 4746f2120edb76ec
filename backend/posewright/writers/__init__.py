"""BVH and binary glTF of any skeleton. The commands and the add-on both write through these."""
