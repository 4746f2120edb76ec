"""Two boxers, alike but for their shorts, change places. The further one is wholly hidden on the way."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from posewright.evidence.body_landmarks import HIPS
from posewright.evidence.crop import Crop
from posewright.perception.body.network import BodyNetwork
from posewright.perception.frames.bodies import bodies_in, with_backtracking
from posewright.perception.people.box_tracker import BoxTracker
from posewright.perception.people.detector import Detector
from posewright.perception.people.distractors import Distractors
from posewright.perception.people.identities import People
from posewright.perception.people.search import Search
from posewright.perception.runtime.network import Runtime
from posewright.sources.video import Video

DATA = Path(__file__).parents[2] / "data"
NEARER, FURTHER = 0, 1
HIDDEN = slice(28, 32)


def misses(wanted, first=0, *, hindsight=True):
    """(frames from `first`, wanted): pixels across from each track's hips to its own person's, NaN where it is lost."""
    network, frames = BodyNetwork(Runtime()), list(Video(DATA / "boxers.mp4"))[first:]
    hips = np.load(DATA / "boxers_truth.npz")["hips"][first:, wanted]
    seeds = [network(frames[0].image, network(frames[0].image, Crop(*place, 330)).crop) for place in hips[0]]
    people = People(Detector(Runtime()), network, len(wanted))
    seen = bodies_in(frames, people, seeds)
    seen = with_backtracking(seen, network, others_at=people.others_at) if hindsight else seen
    found = [[body.pixels[list(HIPS), 0].mean() if body else np.nan for body in bodies] for _, bodies in seen]
    return abs(found - hips[..., 0])


@pytest.mark.parametrize("hindsight", [True, False])
def test_the_one_who_goes_behind_is_lost_for_that_moment_and_found_again(hindsight):
    miss = misses([FURTHER], hindsight=hindsight)
    assert np.nanmax(miss) < 20
    assert np.isnan(miss[HIDDEN]).all() and np.isnan(miss).sum() < (10 if hindsight else 16)


def test_the_one_in_front_is_never_lost():
    assert misses([NEARER]).max() < 20


def test_both_keep_their_numbers():
    miss = misses([NEARER, FURTHER])
    assert np.nanmax(miss) < 20 and np.isfinite(miss[-20:]).all()


def test_a_track_that_slid_onto_someone_never_seen_apart_goes_back():
    assert misses([FURTHER], first=25)[-10:].max() < 20


@pytest.mark.parametrize(
    ("change", "looks_at"),
    [("none", [1, 5]), ("the performer moves", [1, 5]), ("someone comes", [1, 3]), ("they step aside", [1, 3])],
)
def test_the_surroundings_are_searched_again_when_something_may_be_new_there(walk, monkeypatch, change, looks_at):
    network, picture, looks = BodyNetwork(Runtime()), walk.images[60].copy(), []
    search = Search(Detector(Runtime()), network)
    (body,) = search(picture, [], [], thorough=True)
    distractors, performer = Distractors(network, search), BoxTracker(network, picture, 0.0, body)
    monkeypatch.setattr(search, "beside", lambda *_: looks.append(performer.time) or [])
    for performer.time in range(1, 6):
        if performer.time == 3 and change == "they step aside":
            performer.body = replace(body, crop=body.crop.moved([0.3 * body.crop.side, 0]))
        elif performer.time == 3 and change != "none":
            x, y = (body.crop.centre + [0.4 * body.crop.side * (change == "someone comes"), 0]).astype(int)
            picture[y - 30 : y + 30, x - 10 : x + 10] ^= 128
        distractors.watch(picture, performer.time, performer, performer.body)
    assert looks == looks_at


def test_a_performer_whom_the_frame_cuts_off_does_not_stir_the_surroundings(talk, monkeypatch):
    people, looks = People(Detector(Runtime()), BodyNetwork(Runtime()), 1), []
    monkeypatch.setattr(Search, "beside", lambda *_: looks.append(1) or [])
    for frame, image in enumerate(talk.images):
        assert people.track(image, frame / 15)[0]
    assert len(looks) == 1
