"""The face networks: `python -m training.face` renders faces, tracks them, trains and tests (docs/face.md)."""
