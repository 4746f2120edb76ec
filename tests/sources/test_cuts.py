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


@pytest.mark.parametrize("frames", [6, 15, 40])
@pytest.mark.parametrize("through_black", [False, True])
def test_a_dissolve_is_one_cut_near_its_middle(tmp_path, takes, frames, through_black):
    walk, talk = (np.array(take[: frames + 30], float) for take in takes)
    share = np.clip((np.arange(frames + 30) - 15) / frames, 0, 1)[:, None, None, None]
    fading, rising = ((1 - 2 * share).clip(0), (2 * share - 1).clip(0)) if through_black else (1 - share, share)
    (cut,) = cuts_of(write_video(tmp_path / "a.mp4", list((fading * walk + rising * talk).astype(np.uint8))))
    assert 0.3 < (cut - 15) / frames < 0.85


def test_fading_in_and_out_and_a_slow_pan_are_no_dissolves(tmp_path, takes):
    light = np.interp(range(75), [0, 15, 25, 35, 45, 60, 74], [0, 1, 1, 0, 1, 1, 0])
    faded = [(image * level).astype(np.uint8) for image, level in zip(takes[1], light)]
    assert cuts_of(write_video(tmp_path / "fades.mp4", faded)) == []
    soft = cv2.GaussianBlur(takes[0][0], (0, 0), 2)
    assert cuts_of(write_video(tmp_path / "pan.mp4", [np.roll(soft, step, 1) for step in range(60)])) == []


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


@pytest.mark.parametrize(
    "name", ["dancer.avi", "enter_leave_back_view.mp4", "seated_sign_portrait.mp4", "moving_climb_sit.mp4"]
)
def test_the_liveliest_real_footage_has_no_cut(shared, name):
    assert cuts_of(shared / "data/footage" / name) == []
