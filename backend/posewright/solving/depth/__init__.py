"""A depth recording's joints and floor, and their fusion with the lifter (docs/depth.md)."""
