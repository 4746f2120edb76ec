"""With parts of two seconds, so that the walk is a long shot."""

from dataclasses import replace

import numpy as np
import pytest

from posewright.evidence.observation import Observation
from posewright.options import CaptureOptions
from posewright.pipeline.solve import solve
from posewright.scene.windows import long_shots, whole_shot


def solved(observations, size):
    return solve(observations, size, CaptureOptions())


@pytest.fixture
def short_parts(monkeypatch):
    def shorten():
        for module in (long_shots, whole_shot):
            monkeypatch.setattr(module, "PART", 60)
        monkeypatch.setattr(whole_shot, "LONG", 100)
        monkeypatch.setattr(long_shots, "_CONTEXT", 30)

    return shorten


def test_a_shot_in_parts_is_the_shot_solved_whole_with_no_seam(walk, short_parts):
    whole = solved(walk.observations, walk.size)
    short_parts()
    assert long_shots._seams(walk.observations, len(whole))
    parts = solved(walk.observations, walk.size)
    assert len(parts) == len(whole) and not parts.cuts and parts.channels.keys() == whole.channels.keys()
    ours, theirs = (clip.forward()[1][:, :22] for clip in (parts, whole))
    assert walk.aligned_error(ours, theirs) < 0.015
    assert np.abs(parts.camera.project(ours) - whole.camera.project(theirs)).mean() < 3
    assert np.abs(np.diff(ours, 2, axis=0)).max() < 1.2 * np.abs(np.diff(theirs, 2, axis=0)).max()


def test_parts_do_not_end_where_nobody_is_seen(walk, short_parts):
    short_parts()
    away = [Observation(frame / 30, corners=walk.observations[0].corners) for frame in range(200)]
    seen = [*away, *(replace(each, time=each.time + 200 / 30) for each in walk.observations)]
    confidence = solved(seen, walk.size).channels["confidence"]
    assert len(confidence) == len(seen) and not confidence[:200].any() and np.median(confidence[200:]) > 0.5
