from dataclasses import replace

import cv2
import numpy as np
import pytest

from posewright.evidence.body_landmarks import ANKLES, HIPS, KNEES, BodyLandmarks
from posewright.evidence.crop import Crop
from posewright.options import CaptureOptions
from posewright.perception.body.stray_legs import StrayLegs
from posewright.perception.frames.furniture import off_the_furniture
from posewright.pipeline.capture import capture
from posewright.sources.frame import Frame

TROUSERS, SHADED, WOOD = (30, 40, 90), (20, 27, 60), (150, 100, 55)


def seated(left_colour, left_peak, right_colour=TROUSERS):
    """From the side, with the left leg drawn where a chair's would be."""
    pixels, peaks = np.full((33, 2), 100.0), np.full(33, 0.8)
    pixels[[*KNEES, *ANKLES]] = [(95, 140), (160, 105), (85, 190), (160, 190)]
    peaks[KNEES[0]] = left_peak
    image = np.full((256, 256, 3), 200, np.uint8)
    for knee, ankle, colour in zip(KNEES, ANKLES, (left_colour, right_colour)):
        cv2.line(image, pixels[knee].astype(int), pixels[ankle].astype(int), colour, 14)
    return image, BodyLandmarks(
        pixels, np.pad(pixels, [(0, 0), (0, 1)]) / 150, np.full(33, 0.8), 1.0, Crop(100, 100, 250), peaks=peaks
    )


def test_a_faint_leg_of_another_colour_goes_behind_the_clear_one_and_stays_there():
    legs, (image, body) = StrayLegs(), seated(WOOD, 0.3)
    assert legs(image, body) is body
    for _ in range(3):
        legs(image, body)
    mended = legs(image, replace(body, peaks=np.full(33, 0.8)))
    assert mended.pixels[ANKLES[0]] == pytest.approx(body.pixels[ANKLES[1]])
    assert mended.visibility[ANKLES[0]] < 0.2 and mended.visibility[[ANKLES[1], *HIPS]].min() == 0.8


def test_where_both_shins_are_off_the_one_nearer_to_the_real_leg_stays():
    legs = StrayLegs()
    for _ in range(5):
        legs(*seated(WOOD, 0.3))
    image, body = seated((60, 60, 110), 0.3, right_colour=WOOD)
    assert legs(image, body).pixels[list(ANKLES)] == pytest.approx(body.pixels[[ANKLES[1]] * 2])


def test_an_odd_leg_beside_a_straight_one_is_left_where_it_is():
    legs, (image, body) = StrayLegs(), seated(WOOD, 0.3)
    body.world[HIPS[1], :2] = np.array([160, 30]) / 150
    assert all(legs(image, body) is body for _ in range(10))


@pytest.mark.parametrize(("colour", "peak"), [(SHADED, 0.3), (WOOD, 0.75)], ids=["in shadow", "odd socks"])
def test_one_sign_alone_changes_nothing(colour, peak):
    legs, (image, body) = StrayLegs(), seated(colour, peak)
    assert all(legs(image, body) is body for _ in range(10))


def test_someone_on_a_chair_has_both_feet_before_it(shared):
    video = shared / "data" / "footage" / "chair_bend.mp4"
    (performance,) = capture(video, CaptureOptions(hands="relaxed", face=False, start=2.3))
    across = performance.clip.forward()[1][..., 0]  # he faces right
    assert np.median(across[:, 7:9] - across[:, :1], 0).min() > 0.2


def test_the_leg_is_off_the_chair_from_the_first_frame_and_the_feet_are_on_the_floor(shared):
    video = shared / "data" / "footage" / "chair_bend.mp4"
    joints = capture(video, CaptureOptions(hands="relaxed", face=False, end=1.5))[0].clip.forward()[1]
    assert np.abs(joints[:, 7, 0] - joints[:, 8, 0]).max() < 0.2 and joints[:, 10:12, 2].min(1).max() < 0.05


@pytest.mark.parametrize(("hindsight", "cut", "mended"), [(True, None, 0), (True, 2, 2), (False, None, 5)])
def test_with_hindsight_a_stray_is_mended_back_to_the_start_of_its_shot(hindsight, cut, mended):
    shown = [seated(WOOD, 0.8)] * 3 + [seated(WOOD, 0.3)] * 5
    frames = [Frame(number / 30, image, cut=number == cut) for number, (image, _) in enumerate(shown)]
    seen = list(off_the_furniture(zip(frames, ([body] for _, body in shown)), hindsight=hindsight))
    assert [frame for frame, _ in seen] == frames
    assert [body.visibility[ANKLES[0]] < 0.2 for _, (body,) in seen] == [number >= mended for number in range(8)]
