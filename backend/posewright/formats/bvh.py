"""BVH of any humanoid skeleton, read through the bone mapper."""

from posewright.errors import PosewrightError
from posewright.formats.choices import Choices
from posewright.motion.clip import Clip


def read_bvh(text: str, choices: Choices) -> Clip:
    raise PosewrightError("BVH import waits for the bone mapper")
