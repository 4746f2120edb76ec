from pathlib import Path

import cv2
import numpy as np
import pytest

from footage_files import write_video
from posewright.sources.video import Video

DATA = Path(__file__).parents[1] / "data"


@pytest.fixture(scope="module")
def takes():
    videos = (Video(DATA / f"{name}.mp4", end=2.5) for name in ("walk_turn", "presenter"))
    return [[cv2.resize(frame.image, (160, 96), interpolation=cv2.INTER_AREA) for frame in video] for video in videos]


def cuts_of(path, **range_):
    return [number for number, frame in enumerate(Video(path, **range_)) if frame.cut]


def test_cuts_between_views(tmp_path, takes):
    walk, talk = takes
    path = write_video(tmp_path / "a.mp4", walk[:20] + talk[:8] + walk[40:60])
    assert cuts_of(path) == [20, 28]
    assert cuts_of(path, start=0.5) == [5, 13]


def test_a_jump_before_the_same_background(tmp_path, takes):
    talk = takes[1]
    moved = [np.concatenate([image[:, :30], np.roll(image[:, 30:130], 20, 1), image[:, 130:]], 1) for image in talk]
    assert cuts_of(write_video(tmp_path / "a.mp4", talk[:25] + moved[25:40])) == [25]


def test_flashes_and_exposure_are_no_cuts(tmp_path, takes):
    images = np.array(takes[0], float)
    images[15:17] = 255
    images[30] *= 3
    images[40, :48] = 255  # a rolling shutter catches half of a flash
    images[55:] *= 0.4
    assert cuts_of(write_video(tmp_path / "a.mp4", list(images.clip(0, 255).astype(np.uint8)))) == []


def test_fast_motion_is_no_cut(tmp_path, takes):
    walk = takes[0]
    whip = [np.roll(image, 35 * np.clip(number - 20, 0, 8), 1) for number, image in enumerate(walk)]
    assert cuts_of(write_video(tmp_path / "whip.mp4", whip)) == []
    assert cuts_of(write_video(tmp_path / "slow.mp4", walk[::6], rate=5)) == []
    assert cuts_of(write_video(tmp_path / "repeats.mp4", [walk[number // 6 * 6] for number in range(len(walk))])) == []


@pytest.mark.parametrize("name", ["dancer.avi", "enter_leave_back_view.mp4", "seated_sign_portrait.mp4"])
def test_the_liveliest_real_footage_has_no_cut(shared, name):
    assert cuts_of(shared / "data/footage" / name) == []
