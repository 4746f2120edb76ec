"""A depth recording from end to end."""

import json

import cv2
import numpy as np
import pytest

from benchmarks.scoring import score
from posewright.evidence.tracks_file import load_tracks
from posewright.options import CaptureOptions
from posewright.pipeline.capture import capture


def test_the_sensors_distance_reaches_the_clip(talk, tmp_path):
    (tmp_path / "depth").mkdir()
    for frame in range(12):
        cv2.imwrite(str(tmp_path / "depth" / f"{frame:03}.png"), np.full((720, 1280), 1700, np.uint16))
    lens = {"width": 1280, "height": 720, "fx": 1000, "fy": 1000, "cx": 639.5, "cy": 359.5}
    (tmp_path / "lens.json").write_text(json.dumps(lens))
    sensor = {"depth": str(tmp_path / "depth"), "camera": str(tmp_path / "lens.json")}
    options = CaptureOptions(end=0.3, hands="relaxed", face=False, **sensor)
    clip = capture(talk.video, options, tracking=tmp_path / "kept")[0].clip
    assert all(each.sensed is not None for each in load_tracks(tmp_path / "kept").views[0].people[0].observations)
    assert clip.camera.from_world(clip.forward()[1][:, 16:18])[..., 2].mean() == pytest.approx(1.75, abs=0.15)


def test_depth_settles_a_lean_that_colour_cannot(shared):
    take = shared / "data" / "takes" / "render_depth"
    options = CaptureOptions(depth=str(take / "depth"), camera=str(take / "camera.json"), hands="relaxed", face=False)
    assert score(capture(take / "video.mp4", options)[0].clip, take / "truth.npz")["world"] < 50
