"""The lens that a solve starts from."""

from posewright.motion.camera import Camera
from posewright.options import CaptureOptions

DEFAULT_FOV = 65.0  # degrees across the longer side: a phone's main camera, or a webcam


def starting_lens(size: tuple[int, int], options: CaptureOptions) -> Camera:
    return Camera.from_fov(size, options.fov or DEFAULT_FOV)
