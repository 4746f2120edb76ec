"""Posewright turns footage into SMPL-X motion. docs/reference.md lists the public names; all others may change."""

__version__ = "0.3.0"
