"""Which of a rig's bones is which joint, and which of its shape keys shows which expression.

`bone_map` tries names (`profiles`), then `structure`, and checks the result's `sides`. `face_map` goes by names alone.
`map_file` stores both maps.
"""
