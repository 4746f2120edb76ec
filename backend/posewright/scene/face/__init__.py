"""Head rotation, jaw, eyes and ARKit weights from the tracked face (docs/face.md)."""

from posewright.scene.face.causal import CausalFace
from posewright.scene.face.offline import solve_face

__all__ = ["CausalFace", "solve_face"]
