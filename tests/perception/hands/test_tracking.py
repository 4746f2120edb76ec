from contextlib import closing
from dataclasses import replace
from itertools import islice
from pathlib import Path

import cv2
import numpy as np
import pytest

from posewright.evidence import body_landmarks as marks
from posewright.motion import hand_anatomy
from posewright.options import CaptureOptions
from posewright.perception.hands.network import HandNetwork
from posewright.perception.hands.tracker import HandTracker
from posewright.perception.runtime.network import Runtime
from posewright.perception.tracker import Tracker
from posewright.pipeline.solve import solve
from posewright.sources.video import Video

DATA = Path(__file__).parents[2] / "data"


def watch(path, frames, **options):
    with closing(Tracker(CaptureOptions(face=False, **options)).follow_all(Video(path))) as seen:
        return [(frame.image, each[0]) for frame, each in islice(seen, frames)]


def solved(watched):
    return solve([seen for _, seen in watched], watched[0][0].shape[1::-1], CaptureOptions())


def curls(clip):
    """Degrees (T, 2) by which the fingers bend from knuckle to tip."""
    fingers = hand_anatomy.from_poses(clip.poses)[..., :16].reshape(-1, 2, 4, 4)
    return np.degrees(fingers[..., [0, 2, 3]].sum(-1).mean(-1))


@pytest.fixture(scope="module")
def presenter():
    return watch(DATA / "presenter.mp4", 45)


@pytest.fixture
def picture(presenter):
    image, seen = presenter[-1]
    return image, seen.body


@pytest.fixture
def tracker():
    return HandTracker(Runtime(), "balanced")


def test_each_hand_is_at_its_own_wrist(presenter):
    for _, seen in presenter:
        for side, hand in enumerate(seen.hands):
            assert np.linalg.norm(seen.body.pixels[list(marks.WRISTS)] - hand.pixels[0], axis=1).argmin() == side


def test_solved_fingers_match_the_truth(presenter):
    joints, truth = solved(presenter).forward()[1], np.load(DATA / "presenter_truth.npz")["joints"][: len(presenter)]
    for hand in ([20, *range(25, 40)], [21, *range(40, 55)]):
        ours, true = (points[:, hand] - points[:, hand].mean(1, keepdims=True) for points in (joints, truth))
        spans = [np.linalg.norm(points[:, :, None] - points[:, None], axis=-1) for points in (ours, true)]
        assert np.abs(spans[0] * spans[1].mean() / spans[0].mean() - spans[1]).mean() < 0.0065


@pytest.mark.parametrize(("degrees", "fewest", "most"), [(0, 4, 7), (18, 10, 12)])
def test_a_hand_that_only_travels_is_read_less_often_than_one_that_turns(picture, tracker, degrees, fewest, most):
    (image, body), reads = picture, 0
    for frame in range(12):
        move = cv2.getRotationMatrix2D(body.pixels[marks.WRISTS[0]].tolist(), degrees * frame, 1)
        move[0, 2] += 6 * frame
        moved = replace(body, pixels=(body.pixels @ move[:, :2].T + move[:, 2]).astype(np.float32))
        left, _ = tracker.track(cv2.warpAffine(image, move, image.shape[1::-1]), frame / 30, moved)
        reads += not left.age
    assert fewest <= reads <= most


def test_hands_that_are_passed_over_move_with_their_wrists_until_they_are_stale(picture, tracker):
    image, body = picture
    read, moved = tracker.track(image, 0.0, body), replace(body, pixels=body.pixels + np.float32(20))
    for before, after in zip(read, tracker.pass_over(0.1, moved, image.shape[1::-1])):
        assert after.age == 0.1 and after.pixels == pytest.approx(before.pixels + 20, abs=0.01)
    assert tracker.pass_over(1.0, moved, image.shape[1::-1]) == (None, None)


@pytest.mark.parametrize(
    ("zoom", "hurried", "lite_share"), [(1, False, (0.3, 0.6)), (2, False, (0, 0)), (2, True, (1, 1))]
)
def test_the_lite_network_takes_turns_at_a_small_hand_and_does_all_in_a_hurry(
    presenter, tracker, monkeypatch, zoom, hurried, lite_share
):
    read, by_lite = HandNetwork.read, []
    monkeypatch.setattr(HandNetwork, "read", lambda own, *at: by_lite.append(own is tracker._lite) or read(own, *at))
    for image, seen in presenter[-24:]:
        body = replace(seen.body, pixels=zoom * seen.body.pixels)
        assert all(tracker.track(cv2.resize(image, None, fx=zoom, fy=zoom), seen.time, body, hurried=hurried))
    assert lite_share[0] <= np.mean(by_lite) <= lite_share[1]


def test_tracking_is_deterministic(presenter):
    trackers = [HandTracker(Runtime(), "fast") for _ in range(2)]
    for image, seen in presenter[-6:]:
        first, second = (tracker.track(image, seen.time, seen.body) for tracker in trackers)
        assert all(np.array_equal(one.pixels, other.pixels) for one, other in zip(first, second))


def test_two_arms_never_get_one_hand(picture, tracker):
    image, body = picture
    pixels = body.pixels.copy()
    pixels[13:23:2] = pixels[14:23:2]
    for frame in range(4):
        left, right = tracker.track(image, frame / 30, replace(body, pixels=pixels))
        assert left is None and right is not None


def test_a_hand_is_followed_without_the_body_and_found_again_after_a_loss(picture, tracker):
    image, body = picture
    assert tracker.track(image, 0.0, None) == (None, None)
    assert all(tracker.track(image, 0.1, body))
    assert all(tracker.track(image, 0.3, None))
    for frame in range(10, 30):
        assert tracker.track(np.zeros_like(image), frame / 30, body) == (None, None)
    assert all(tracker.track(image, 1.3, body))


def test_a_still_hand_is_not_read_again(picture, tracker):
    first, second = (tracker.track(picture[0], time, picture[1]) for time in (0, 1 / 30))
    assert all(first) and first == second


def test_a_tiny_hand_is_skipped(picture, tracker):
    image, body = picture
    assert tracker.track(image[::8, ::8].copy(), 0.0, replace(body, pixels=body.pixels / 8)) == (None, None)


def test_a_real_hand_opens_and_claws(shared):
    clip = solved(watch(shared / "data/footage/seated_sign_portrait.mp4", 58))
    seen = curls(clip)[clip.channels["hand_confidence"][:, 1] > 0.5, 1]
    assert seen.min() < 60 and seen.max() > 110


def test_two_real_hands_held_together_are_both_found_and_flat(shared):
    watched = watch(shared / "data/footage/asl_book.mkv", 90)
    assert np.mean([all(seen.hands) for _, seen in watched[20:]]) > 0.2
    assert curls(solved(watched))[20:].mean(0).max() < 45
