"""SMPL-X motion from the 32 joints of Azure Kinect's body tracker (docs/formats.md)."""

from posewright.solving.kinect.feet import with_feet_on_floor
from posewright.solving.kinect.fitting import fit

__all__ = ["fit", "with_feet_on_floor"]
