"""Through the whole pipeline, awkward footage gives the motion of its clean copy."""

from fractions import Fraction
from pathlib import Path

import cv2
import numpy as np
import pytest

from footage_files import write_picture, write_video
from posewright.options import CaptureOptions
from posewright.pipeline.capture import capture
from posewright.sources.video import Video

FRAMES = 24


def resized(images, size):
    return [cv2.resize(image, size, interpolation=cv2.INTER_CUBIC) for image in images]


def phone(folder, images):
    kept = [number for number in range(FRAMES) if number not in (5, 11, 12, 17)]
    stored = [np.rot90(images[number]) for number in kept]
    settings = {"codec": "libx265", "pixels": "yuv420p10le", "times": 7 + np.array(kept) / 30}
    return write_video(folder / "a.mkv", stored, prepare=lambda stream: stream.set_display_rotation(-90), **settings)


def camcorder(folder, images):
    height, width = images[0].shape[:2]
    stored = resized(images, (width * 3 // 4, height))
    return write_video(folder / "a.ts", stored, sample_aspect_ratio=Fraction(4, 3), options={"x264-params": "tff=1"})


def high_speed_grey(folder, images):
    return write_video(folder / "a.mp4", [image for image in images for _ in range(4)], rate=120, pixels="gray")


def sequence(folder, images):
    height, width = images[0].shape[:2]
    for number, image in enumerate(resized(images, (width + 17, height + 9))):
        write_picture(folder / f"{number}.jpg", image)
    return folder


def joints(path):
    (performance,) = capture(path, CaptureOptions(hands="relaxed", face=False, fov=65))
    positions = performance.clip.forward()[1][:, :22]
    return positions - positions[:, :1]


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    images = [frame.image for frame in Video(Path(__file__).parents[1] / "data/walk_turn.mp4", 0.5, 0.5 + FRAMES / 30)]
    images = resized(images, (960, 540))
    return images, joints(write_video(tmp_path_factory.mktemp("clean") / "a.mp4", images))


@pytest.mark.parametrize("spoil", [phone, camcorder, high_speed_grey, sequence])
def test_same_motion(tmp_path, clean, spoil):
    images, expected = clean
    found = joints(spoil(tmp_path, images))
    assert len(found) == FRAMES
    assert np.linalg.norm(found - expected, axis=-1).mean() < 0.02
