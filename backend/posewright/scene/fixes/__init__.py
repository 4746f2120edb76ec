"""An animator's fixes, as a further fit of the frames that they reach (docs/fixes.md)."""
