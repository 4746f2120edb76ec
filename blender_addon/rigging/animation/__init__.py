"""Blender's actions and NLA strips, and what belongs to a baked one: its face, its home and its edits."""
