import numpy as np
import pytest

from posewright.perception.body.flow import flowed
from posewright.perception.body.network import BodyNetwork
from posewright.perception.frames.bodies import bodies_in, bodies_with_flow, with_backtracking
from posewright.perception.frames.skipping import Skipping, SkippingReader
from posewright.perception.people.detector import Detector
from posewright.perception.people.identities import People
from posewright.perception.runtime.network import Runtime
from posewright.sources.frame import Frame

SKIPPING = Skipping(0.004, 0.11)


class CountingNetwork(BodyNetwork):
    runs = 0

    def read(self, picture, crop):
        self.runs += 1
        return super().read(picture, crop)


def follow(images, skipping=SKIPPING, cuts=()):
    """Each frame's body, and how often the network ran."""
    network, frames = (
        CountingNetwork(Runtime()),
        [Frame(n / 30, image, cut=n in cuts) for n, image in enumerate(images)],
    )
    people = People(Detector(Runtime()), network, 1)
    seen = list(SkippingReader(people, network, skipping).bodies_in(frames) if skipping else bodies_in(frames, people))
    assert [frame for frame, _ in seen] == frames
    return [bodies[0] for _, bodies in seen], network.runs


def misses(bodies, others):
    """The mean distance of the landmarks in each frame, in crop sides."""
    return [
        np.linalg.norm(one.pixels - other.pixels, axis=1).mean() / one.crop.side for one, other in zip(bodies, others)
    ]


def test_a_calm_performer_needs_the_network_in_few_frames_and_is_found_in_the_same_places(talk):
    (spared, runs), (read, all_runs) = (follow(talk.images[:30], skipping) for skipping in (SKIPPING, None))
    assert runs < 0.65 * all_runs and np.mean(misses(spared, read)) < 0.006


@pytest.mark.parametrize("start", [12, 13, 14])
def test_a_sudden_move_is_read_in_the_frames_that_were_passed_over(walk, start):
    images = [np.roll(walk.images[60], 14 * min(max(n - start, 0), 2), axis=1) for n in range(20)]
    assert max(misses(follow(images)[0], follow(images, None)[0])) < 0.012


@pytest.mark.parametrize("at", [12, 13, 14])
def test_nothing_is_interpolated_across_a_cut_or_into_an_empty_room(walk, at):
    still = walk.images[60]
    bodies, _ = follow([still] * at + [np.roll(still, 150, axis=1)] * 3, cuts=[at])
    assert np.round([(body.crop.x - bodies[0].crop.x) / 150 for body in bodies], 1).tolist() == [0] * at + [1] * 3
    bodies, _ = follow([still] * at + [np.full_like(still, 120)] * 4)
    assert list(map(bool, bodies)) == [True] * at + [False] * 4


def test_a_lone_performers_frames_are_not_held_back(walk):
    network, taken = BodyNetwork(Runtime()), []
    frames = (taken.append(n) or Frame(n / 30, image) for n, image in enumerate(walk.images[60:]))
    next(with_backtracking(bodies_in(frames, People(Detector(Runtime()), network, 1)), network, alone=True))
    assert taken == [0]


@pytest.mark.parametrize(("name", "least_spared"), [("talk", 0.35), ("walk", 0.1)])
def test_live_the_body_is_carried_by_flow_between_turns_of_the_network(request, name, least_spared):
    images, network = request.getfixturevalue(name).images[:60], CountingNetwork(Runtime())
    frames = [Frame(n / 30, image) for n, image in enumerate(images)]
    seen = bodies_with_flow(frames, People(Detector(Runtime()), network, 1), lambda time: round(30 * time) % 2 == 0)
    by_turns, (read, all_runs) = [bodies[0] for _, bodies in seen], follow(images, None)
    assert network.runs < (1 - least_spared) * all_runs
    assert np.mean(misses(by_turns, read)[1::2]) < np.mean(misses(by_turns[:-1:2], read[1::2]))


def test_flow_follows_a_small_move_and_declines_a_leap_or_a_vanishing(walk):
    image, ((body,), _) = walk.images[60], follow(walk.images[60:61])
    moved = flowed(body, image, np.roll(image, (2, -4), (0, 1)))
    assert np.abs(moved.pixels - body.pixels - (-4, 2)).max() < 0.7
    assert flowed(body, image, np.roll(image, 40, 1)) is None
    assert flowed(body, image, np.full_like(image, 120)) is None
