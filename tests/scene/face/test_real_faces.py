"""The frames named here are model-labelled, by looking at the footage."""

from dataclasses import replace

import numpy as np
import pytest

from posewright.scene.face.controls import SHAPE
from posewright.sources.video import Video


@pytest.fixture(scope="module")
def footage(shared, track):
    videos = {name: Video(shared / f"data/footage/face_{name}.mp4") for name in ("smile", "selfie_portrait")}
    return {name: (track(frame.image for frame in video), video.size) for name, video in videos.items()}


@pytest.fixture
def weights_of(footage, standing, solve):
    def weights(name):
        seen, size = footage[name]
        return dict(zip(SHAPE, solve(standing(len(seen), size), seen).channels["face_weights"].T))

    return weights


def test_the_smile_rises_and_the_brows_do_not_scowl(weights_of):
    weights = weights_of("smile")
    for side in ("Left", "Right"):
        assert weights["mouthSmile" + side][:14].max() < 0.1
        assert weights["mouthSmile" + side][24:66].min() > 0.6
        assert np.median(weights["browDown" + side][24:66]) < 0.15


@pytest.mark.parametrize("frames", [slice(40, 41), slice(24, 66)], ids=["photo", "clip"])
def test_a_real_smile_with_no_calm_frame_is_still_a_smile(footage, standing, solve, frames):
    seen, size = footage["smile"]
    seen = [replace(each, time=frame / 30) for frame, each in enumerate(seen[frames])]
    assert solve(standing(len(seen), size), seen).channels["face_weights"][:, SHAPE["mouthSmileLeft"]].min() > 0.6


def test_the_selfies_mouth_follows(weights_of):
    weights = weights_of("selfie_portrait")
    assert weights["jawOpen"][[107, 132, 180]].min() > 0.15
    assert weights["jawOpen"][[2, 242, 264, 276, 345]].max() < 0.06
    assert weights["mouthSmileLeft"][[24, 200, 222, 250, 276, 322]].min() > 0.45
    assert weights["mouthSmileLeft"][[2, 54, 132, 264, 290, 345]].max() < 0.1
    assert (weights["mouthPucker"] + weights["mouthFunnel"])[[54, 82, 165, 290]].min() > 0.3
    assert weights["mouthFrownLeft"][264] > 0.3


def test_the_selfies_blinks_and_raised_brows_are_seen(weights_of):
    weights = weights_of("selfie_portrait")
    shut = np.minimum(weights["eyeBlinkLeft"], weights["eyeBlinkRight"]) > 0.7
    np.testing.assert_allclose(np.flatnonzero(np.diff(shut.astype(int)) > 0), [42, 78, 101, 314], atol=2)
    assert weights["browInnerUp"][120:135].min() > 0.4
    assert np.median(weights["browInnerUp"][230:]) < 0.05
