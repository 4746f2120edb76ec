"""Against the real SDK, with its software device in place of a camera."""

import gc
import sys
import time
from contextlib import closing
from itertools import islice

import numpy as np
import pytest

from posewright.errors import PosewrightError
from posewright.sources import realsense
from posewright.sources.realsense import RealSense, is_realsense

rs = pytest.importorskip("pyrealsense2", reason="needs the realsense extra and libusb", exc_type=ImportError)
UNIT = 0.0005


class SoftwareCamera:
    """The depth sensor has half the resolution and sits 10 cm to the right. It sees a post 1 m away before a wall."""

    def __init__(self):
        self.device = rs.software_device()
        self.device.register_info(rs.camera_info.serial_number, "42")
        self.depth = self._add("Depth", 0, rs.stream.depth, rs.format.z16, 2, 64, 48)
        self.colour = self._add("Colour", 1, rs.stream.color, rs.format.rgb8, 3, 128, 96)
        self.depth[0].add_read_only_option(rs.option.depth_units, UNIT)
        apart = rs.extrinsics()
        apart.rotation, apart.translation = np.eye(3).ravel().tolist(), [0.1, 0, 0]
        self.depth[1].register_extrinsics_to(self.colour[1], apart)

    def _add(self, name, uid, kind, pixels, size, width, height):
        lens, stream = rs.intrinsics(), rs.video_stream()
        lens.width, lens.height, lens.fx, lens.fy = width, height, width, width
        lens.ppx, lens.ppy, lens.model = (width - 1) / 2, (height - 1) / 2, rs.distortion.none
        stream.type, stream.uid, stream.index, stream.fmt, stream.bpp, stream.fps = kind, uid, 0, pixels, size, 30
        stream.width, stream.height, stream.intrinsics = width, height, lens
        sensor = self.device.add_sensor(name)
        return sensor, sensor.add_video_stream(stream, True)

    def expose(self, number):
        depth = np.full((48, 64), (3 + number / 100) / UNIT + 0.5, np.uint16)
        depth[:, 28:36] = 1 / UNIT
        colour = np.full((96, 128, 3), (number % 256, 100, 200), np.uint8)
        for (sensor, profile), pixels in ((self.depth, depth), (self.colour, colour)):
            frame = rs.software_video_frame()
            frame.pixels, frame.stride, frame.bpp = pixels.view(np.uint8).ravel(), *pixels.strides[:2]
            frame.timestamp, frame.domain = 5000 + number * 1000 / 30, rs.timestamp_domain.hardware_clock
            frame.frame_number, frame.profile, frame.depth_units = number, profile.as_video_stream_profile(), UNIT
            sensor.on_video_frame(frame)


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    camera = SoftwareCamera()
    path = tmp_path_factory.mktemp("realsense") / (
        "take.db3" if hasattr(rs.context, "convert_bag_to_db3") else "take.bag"
    )
    recorder = rs.recorder(str(path), camera.device)
    for sensor, profile in (camera.depth, camera.colour):
        sensor.open(profile)
        sensor.start(lambda frame: None)
    for number in range(30):
        camera.expose(number)
        time.sleep(1 / 30)
    for sensor, _ in (camera.depth, camera.colour):
        sensor.stop()
        sensor.close()
    del recorder, camera, sensor
    gc.collect()
    return path


def test_a_recording_gives_every_frame_with_its_own_aligned_depth(recording):
    source, frames = RealSense(recording), []
    for frame in source:
        frames.append(frame)
        time.sleep(0.5 * (len(frames) == 3))  # a slow reader must lose nothing
    assert (source.size, source.camera.focal, source.camera.centre) == ((128, 96), 128, (63.5, 47.5))
    assert [frame.time for frame in frames] == pytest.approx(np.arange(30) / 30, abs=1e-4)
    assert source.end_time == pytest.approx(1, abs=1e-3)
    for number, frame in enumerate(frames):
        assert frame.image[0, 0].tolist() == [number, 100, 200]
        assert frame.depth[48, 30] == pytest.approx(3 + number / 100, abs=1e-3)
        assert np.flatnonzero(np.isclose(frame.depth[48], 1)).mean() == pytest.approx(63.5 + 12.8, abs=1)


def test_a_range_of_a_recording(recording):
    frames = list(RealSense(recording, 0.5, 0.7))
    assert [frame.image[0, 0, 0] for frame in frames] == list(range(15, 21))
    assert frames[0].time == pytest.approx(0, abs=1e-4)
    with pytest.raises(PosewrightError, match="ends at"):
        list(RealSense(recording, 5))


def test_live_with_a_recording_plugged_in_as_the_camera(recording, monkeypatch):
    context = realsense._context(rs)
    monkeypatch.setattr(realsense, "_context", lambda sdk: context)
    camera = context.load_device(str(recording))
    with pytest.raises(PosewrightError, match=r"serial 7; there is .*42"):
        RealSense("realsense:7")
    with closing(iter(RealSense(f"realsense:{camera.get_info(rs.camera_info.serial_number)}"))) as frames:
        first, *_, last = islice(frames, 3)
    assert last.time == pytest.approx((int(last.image[0, 0, 0]) - int(first.image[0, 0, 0])) / 30, abs=1e-3)
    assert last.depth[48, 76] == pytest.approx(1)


def test_faults(tmp_path, monkeypatch):
    assert [is_realsense(name) for name in ("a.BAG", "a.db3", "RealSense", "realsense.mp4")] == [True] * 3 + [False]
    for name in ("a.bag", "a.db3"):
        with pytest.raises(PosewrightError, match="no such file"):
            RealSense(tmp_path / name)
        (tmp_path / name).write_text("no recording")
        with pytest.raises(PosewrightError, match="Cannot read"):
            RealSense(tmp_path / name)
    monkeypatch.setitem(sys.modules, "pyrealsense2", None)
    with pytest.raises(PosewrightError, match="realsense extra"):
        RealSense("realsense")


def test_a_recording_starts_with_its_first_frame_every_time(recording):
    """The SDK's threads race at the start and at the stop, and a busy machine loses about one start in twenty."""
    for _ in range(20):
        assert [frame.image[0, 0, 0] for frame in RealSense(recording, 0, 0.1)] == [0, 1, 2]
