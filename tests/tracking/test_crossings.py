"""Two boxers, alike but for their shorts, change places. The further one is wholly hidden on the way."""

from pathlib import Path

import numpy as np
import pytest

from posewright.pipeline.bodies import bodies_in, with_hindsight
from posewright.sources.video import Video
from posewright.tracking.body_landmarks import HIPS
from posewright.tracking.body_network import BodyNetwork
from posewright.tracking.crop import Crop
from posewright.tracking.detector import Detector
from posewright.tracking.network import Runtime
from posewright.tracking.people import People
from posewright.tracking.search import Search

DATA = Path(__file__).parents[1] / "data"
NEARER, FURTHER = 0, 1
HIDDEN = slice(28, 32)


def misses(wanted, first=0, *, hindsight=True):
    """(frames from `first`, wanted): pixels across from each track's hips to its own person's, NaN where it is lost."""
    network, frames = BodyNetwork(Runtime()), list(Video(DATA / "boxers.mp4"))[first:]
    hips = np.load(DATA / "boxers_truth.npz")["hips"][first:, wanted]
    seeds = [network(frames[0].image, network(frames[0].image, Crop(*place, 330)).crop) for place in hips[0]]
    people = People(Detector(Runtime()), network, len(wanted))
    seen = bodies_in(frames, people, seeds)
    seen = with_hindsight(seen, network, others_at=people.others_at) if hindsight else seen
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


@pytest.mark.parametrize("someone_comes", [False, True])
def test_the_surroundings_are_searched_again_only_when_something_moves_there(walk, monkeypatch, someone_comes):
    looks, look = [], Search.beside
    monkeypatch.setattr(Search, "beside", lambda *given: looks.append(1) or look(*given))
    people = People(Detector(Runtime()), BodyNetwork(Runtime()), 1)
    picture = walk.images[60].copy()
    crop = people.track(picture, 0.0)[0].crop
    for step in range(1, 15):
        if someone_comes and step == 7:
            left, top = round(crop.x + 0.4 * crop.side), round(crop.y) - 60
            picture[top : top + 120, left : left + 40] ^= 128
        assert people.track(picture, step / 4)[0]
    assert len(looks) == 1 + someone_comes
