"""SMPL-X motion from the 32 joints of Azure Kinect's body tracker (docs/formats.md)."""

from posewright.scene.kinect.feet import with_feet_on_floor
from posewright.scene.kinect.fitting import fit

__all__ = ["fit", "with_feet_on_floor"]
