"""A depth recording's joints and floor (docs/depth.md)."""
