"""Hands whose arms are out of the frame: a rendered hand, cut out and laid beside a face."""

from contextlib import closing
from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np
import pytest

from posewright.evidence.body_landmarks import ELBOWS, HIPS, SHOULDERS, WRISTS
from posewright.motion.skeleton import INDEX
from posewright.options import CaptureOptions
from posewright.perception.hands.offscreen_arms import SURE_HAND, OffscreenArms
from posewright.perception.hands.palm_detector import PalmDetector
from posewright.perception.lifting.source import LandmarkSource
from posewright.perception.tracker import Tracker
from posewright.pipeline.solve import solve
from posewright.scene.tracklets.lens import starting_lens
from posewright.scene.windows.causal import solve_causally
from posewright.sources.frame import Frame
from posewright.sources.video import Video

PRESENTER = Path(__file__).parents[2] / "data/presenter.mp4"
FRAMES, RAISED_AT = 30, 6
OPTIONS = CaptureOptions()


def raised_left_hand():
    """A picture of it, and where in that it is."""
    picture = next(iter(Video(PRESENTER, start=4.49))).image[105:215, 790:870]
    picture = cv2.resize(picture, None, fx=2.2, fy=2.2, interpolation=cv2.INTER_CUBIC)
    red, green, blue = picture.astype(int).transpose(2, 0, 1)
    return picture, (red > green + 8) & (red > blue + 15)


def watched(pictures):
    frames = (Frame(number / 30, picture) for number, picture in enumerate(pictures))
    with closing(Tracker(OPTIONS).follow_all(frames)) as seen:
        return [each[0] for _, each in seen]


@pytest.fixture(scope="module", params=["head and shoulders", "face alone"])
def close_up(request, shared):
    """The observations, the pictures' size, and the side of the hand."""
    with_body = request.param == "head and shoulders"
    hand, mask = raised_left_hand()
    if with_body:
        hand, mask = hand[:, ::-1], mask[:, ::-1]
    pictures = []
    for number, frame in zip(range(FRAMES), Video(shared / "data/footage/face_smile.mp4")):
        picture, left = (frame.image.copy(), number) if with_body else (frame.image[30:290].copy(), 430 + number)
        if number >= RAISED_AT:
            picture[15 : 15 + len(hand), left : left + hand.shape[1]][mask] = hand[mask]
        pictures.append(picture)
    seen = watched(pictures)
    assert all(bool(each.body) == with_body for each in seen)
    return seen, pictures[0].shape[1::-1], int(with_body)


@pytest.mark.parametrize("causal", [False, True])
def test_a_hand_whose_arm_is_out_of_frame_ends_up_where_it_is_seen(close_up, causal):
    seen, size, side = close_up
    assert all(each.hands[side] and not each.hands[1 - side] for each in seen[15:])
    clip = (
        solve_causally(LandmarkSource(), seen, starting_lens(size, OPTIONS), FRAMES, OPTIONS)
        if causal
        else solve(seen, size, OPTIONS)
    )
    joints = clip.forward()[1][-1]
    wrists, eye = joints[[INDEX["left_wrist"], INDEX["right_wrist"]]], joints[INDEX["left_eye_smplhf"]]
    assert np.linalg.norm(wrists[side] - eye) < 0.45 and wrists[1 - side, 2] < eye[2] - 0.5
    assert clip.channels["hand_confidence"][-1, side] > 0.3
    if seen[-1].body or not causal:  # live, the camera of a lone face does not move to it
        miss = clip.cameras.at(FRAMES - 1).project(wrists)[side] - seen[-1].hands[side].pixels[0]
        assert np.linalg.norm(miss) < 0.2 * seen[-1].face.width


def test_the_whole_picture_is_searched_only_in_a_close_up(monkeypatch):
    looks, look = [], PalmDetector.__call__
    monkeypatch.setattr(PalmDetector, "__call__", lambda *given: looks.append(1) or look(*given))
    pictures = [frame.image for frame in Video(PRESENTER, end=0.2)]
    watched(pictures)
    assert not looks
    seen = watched([cv2.resize(picture[20:250, 440:980], None, fx=2, fy=2) for picture in pictures])
    assert len(looks) == 1 and seen[-1].hands[0] and not seen[-1].hands[1]


def test_an_arm_that_ends_a_few_centimetres_from_its_hand_is_redrawn(talk):
    seen = next(each for each in talk.observations if each.hands[0] and each.hands[0].score > SURE_HAND)
    hand, pixels, visibility = seen.hands[0], seen.body.pixels.copy(), seen.body.visibility.copy()
    pixels[HIPS[0] :, 1], visibility[ELBOWS[0]], visibility[WRISTS[0]] = 5000, 0, 1
    pixels[WRISTS[0]] = hand.pixels[0] + [0.15 * np.linalg.norm(np.diff(pixels[list(SHOULDERS)], axis=0)), 0]
    body = OffscreenArms()(replace(seen.body, pixels=pixels, visibility=visibility), (hand, None), 0.0, (1280, 720))
    assert body.pixels[WRISTS[0]] == pytest.approx(hand.pixels[0])
