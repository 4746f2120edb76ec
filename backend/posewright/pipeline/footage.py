"""Opening what a capture was pointed at, and what is known of its lens."""

from pathlib import Path

from posewright.errors import PosewrightError
from posewright.motion.camera import Camera
from posewright.options import CaptureOptions
from posewright.pipeline.lens import starting_lens
from posewright.sources.depth import DepthVideo
from posewright.sources.intrinsics import read_camera
from posewright.sources.realsense import RealSense, is_realsense
from posewright.sources.video import Video

Footage = Video | DepthVideo | RealSense


def open_footage(path: Path, options: CaptureOptions, skip: float = 0.0) -> Footage:
    """The chosen range, less its first `skip` seconds."""
    start, end = options.start + skip, options.end
    if options.depth and options.camera:
        return DepthVideo(path, options.depth, options.camera, start, end, rate=options.fps)
    if is_realsense(path):
        recording = RealSense(path, start, end)
        if recording.live and end is None:
            raise PosewrightError("A camera has no end: give --end, or use `posewright live`")
        return recording
    return Video(path, start, end, rate=options.fps)


def lens_of(footage: Footage, options: CaptureOptions) -> tuple[Camera, bool]:
    """The lens, and whether it is known rather than assumed."""
    if not isinstance(footage, Video):
        return footage.camera, True
    if options.camera:
        return read_camera(options.camera, footage.size), True
    if options.fov is None and footage.fov:
        return Camera.from_fov(footage.size, footage.fov), True
    return starting_lens(footage.size, options), options.fov is not None
