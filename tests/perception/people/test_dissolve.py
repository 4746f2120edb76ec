import threading
from pathlib import Path

import cv2
import numpy as np
import pytest

from footage_files import write_video
from posewright.options import CaptureOptions
from posewright.perception.body.network import BodyNetwork
from posewright.perception.frames.bodies import bodies_in
from posewright.perception.people.detector import Detector
from posewright.perception.people.dissolve import Dissolve
from posewright.perception.people.identities import People
from posewright.perception.runtime.network import Runtime
from posewright.perception.tracker import Tracker
from posewright.sources.frame import Frame
from posewright.sources.stream_feed import Feed
from posewright.sources.video import Video

DATA = Path(__file__).parents[2] / "data"


@pytest.fixture(scope="module")
def dissolve(tmp_path_factory):
    """From a presenter who fills the picture to someone who walks further off."""
    talk, walk = (
        [cv2.resize(frame.image, (640, 360), interpolation=cv2.INTER_AREA) for frame in Video(DATA / name, end=2.0)]
        for name in ("presenter.mp4", "walk_turn.mp4")
    )
    shares = np.clip((np.arange(55) - 10) / 30, 0, 1)
    mixed = [cv2.addWeighted(old, 1 - share, new, share, 0) for old, new, share in zip(talk, walk, shares)]
    return write_video(tmp_path_factory.mktemp("fading") / "dissolve.mp4", mixed)


def test_the_next_performer_is_taken_up_once_the_last_has_dissolved(dissolve):
    people = People(Detector(Runtime()), BodyNetwork(Runtime()), 1)
    seen = list(bodies_in(Video(dissolve), people))
    ((outlasting,),) = (bodies for frame, bodies in seen if frame.cut)
    assert abs(outlasting.crop.side / seen[0][1][0].crop.side - 1) < 0.2
    assert all(body and body.crop.side < 0.7 * outlasting.crop.side for _, (body,) in seen[-10:])


@pytest.mark.parametrize(("quality", "frames"), [("balanced", 55), ("fast", 28)])
def test_offline_the_last_performer_is_no_part_of_the_next_shot(dissolve, quality, frames):
    tracker = Tracker(CaptureOptions(quality=quality, hands="relaxed", face=False))
    seen = [each for _, (each,) in tracker.follow_all(Video(dissolve))]
    (cut,) = (number for number, each in enumerate(seen) if each.cut)
    sides = np.array([each.body.crop.side if each.body else np.nan for each in seen]) / seen[0].body.crop.side
    assert len(seen) == frames and (sides[:cut] > 0.8).all()
    assert np.nanmax(sides[cut:]) < 0.7 and np.isfinite(sides[cut + 10 :]).all()


@pytest.mark.parametrize(
    ("readings", "gone_at"),
    [("xx....", [3]), ("xxxxxxxx....", []), ("x x x x x x", []), ("....xx....", [7])],
    ids=["faded", "hidden after the dissolve", "read seldom", "found late"],
)
def test_only_someone_who_is_missed_during_the_dissolve_has_faded(readings, gone_at):
    fading = Dissolve(0.0, 0.4)
    seen = {frame: mark == "x" for frame, mark in enumerate(readings) if mark != " "}
    assert [frame for frame in seen if fading.has_gone(frame / 15, seen=seen[frame])] == gone_at


def test_someone_who_is_first_seen_through_a_dissolve_is_known_later_by_their_own_colours():
    talk, walk = (next(iter(Video(DATA / name))).image for name in ("presenter.mp4", "walk_turn.mp4"))
    blank, emerging = np.full_like(walk, 120), [(share * walk).astype(np.uint8) for share in np.linspace(0.4, 1, 10)]
    people = People(Detector(Runtime()), BodyNetwork(Runtime()), 1)
    people.track(cv2.resize(talk, walk.shape[1::-1]), 0.0, cut=True, fading=0.5)
    pictures = [blank] * 3 + emerging + [blank] * 16 + [walk] * 10
    seen = [people.track(picture, number / 15)[0] for number, picture in enumerate(pictures, 1)]
    assert any(seen[3:6]) and seen[-1]


@pytest.mark.parametrize("dropped", [False, True])
def test_a_video_that_is_played_live_keeps_its_dissolves(dropped):
    first, cut, after = (Frame(number / 30, np.zeros((8, 8, 3), np.uint8)) for number in range(3))
    cut.cut, cut.fading = True, 0.5
    busy, sent = threading.Event(), threading.Event()

    def frames():
        yield first
        busy.wait(10)
        yield from [cut, after] if dropped else [cut]
        sent.set()

    feed = iter(Feed("video", frames()))
    next(feed)
    busy.set()
    sent.wait(10)
    assert [(frame.cut, frame.fading) for frame in feed] == [(True, 0.5)]
