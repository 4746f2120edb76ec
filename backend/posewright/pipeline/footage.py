"""Opening what a capture was pointed at, and what is known of its lens."""

from pathlib import Path
from typing import TYPE_CHECKING

from posewright.motion.camera import Camera
from posewright.options import CaptureOptions
from posewright.pipeline.lens import starting_lens
from posewright.sources.video import Video

if TYPE_CHECKING:
    from posewright.sources.depth import DepthVideo
    from posewright.sources.realsense import RealSense


def open_footage(path: Path, options: CaptureOptions, skip: float = 0.0) -> "Video | DepthVideo | RealSense":
    """The chosen range, less its first `skip` seconds."""
    start, end = options.start + skip, options.end
    if options.depth and options.camera:
        from posewright.sources.depth import DepthVideo

        return DepthVideo(path, options.depth, options.camera, start, end)
    if path.suffix.lower() in (".bag", ".db3"):
        from posewright.sources.realsense import RealSense

        return RealSense(path, start, end)
    return Video(path, start, end)


def lens_of(footage: "Video | DepthVideo | RealSense", options: CaptureOptions) -> tuple[Camera, bool]:
    """The lens, and whether it is known rather than assumed."""
    if not isinstance(footage, Video):
        return footage.camera, True
    if options.camera:
        from posewright.sources.intrinsics import read_camera

        return read_camera(options.camera, footage.size), True
    if options.fov is None and footage.fov:
        return Camera.from_fov(footage.size, footage.fov), True
    return starting_lens(footage.size, options), options.fov is not None
