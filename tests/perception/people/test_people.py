from dataclasses import replace

import cv2
import numpy as np
import pytest

from posewright.evidence.body_landmarks import HIPS
from posewright.evidence.crop import Crop
from posewright.perception.body.network import BodyNetwork
from posewright.perception.frames.bodies import bodies_in, thinned, with_backtracking
from posewright.perception.people.box_tracker import BoxTracker
from posewright.perception.people.detector import Detector
from posewright.perception.people.identities import People
from posewright.perception.runtime.network import Runtime
from posewright.sources.frame import Frame

RATE = 15
WALL = 150


@pytest.fixture(scope="module")
def network():
    return BodyNetwork(Runtime())


@pytest.fixture(scope="module")
def cast(talk):
    """Cut-outs of two people: the presenter, and a smaller one in other colours."""
    first = talk.images[0][:, 190:450]
    second = first.copy()
    second[90:] = second[90:][..., [1, 0, 2]]
    return first, cv2.resize(second, None, fx=0.85, fy=0.85)


def scene_of(*placed):
    image = np.full((360, 800, 3), WALL, np.uint8)
    for figure, left in placed:
        image[-len(figure) :, left : left + figure.shape[1]] = figure
    return image


def places(images, network, limit=1):
    """(frames, limit): the x of each person's hips, or NaN."""
    seen = bodies_in(
        (Frame(n / RATE, image) for n, image in enumerate(images)), People(Detector(Runtime()), network, limit)
    )
    found = np.full((len(images), limit), np.nan)
    for row, (_, bodies) in zip(found, seen):
        row[: len(bodies)] = [body.pixels[list(HIPS), 0].mean() if body else np.nan for body in bodies]
    return found


def test_a_bystander_does_not_take_over_and_the_performer_is_found_again(cast, network):
    performer, bystander = cast
    both, alone = scene_of((performer, 280), (bystander, 570)), scene_of((bystander, 570))
    x = places([both] * 5 + [alone] * 55 + [scene_of((performer, 20), (bystander, 570))] * 10, network)[:, 0]
    assert x[:5] == pytest.approx(410, abs=40)
    assert np.isnan(x[5:60]).all()
    assert x[-4:] == pytest.approx(150, abs=40)


def test_a_change_of_light_does_not_lock_the_performer_out(cast, network):
    lit = scene_of((cast[0], 280))
    x = places([lit] * 3 + [scene_of()] * 18 + [lit // 2] * 35, network)[:, 0]
    assert x[-1] == pytest.approx(410, abs=40)


def test_a_resumed_run_keeps_the_number_of_someone_absent(cast, network):
    frames = [Frame(0.0, scene_of((cast[1], 500)))]
    ((_, bodies),) = bodies_in(frames, People(Detector(Runtime()), network, 4), seeds=[None])
    assert [body is not None for body in bodies] == [False, True]


def test_a_newcomer_takes_an_empty_scene(cast, network):
    x = places([scene_of((cast[0], 280))] * 3 + [scene_of()] * 50 + [scene_of((cast[1], 500))] * 5, network)[:, 0]
    assert x[-1] == pytest.approx(610, abs=40)


def test_two_people_keep_their_numbers_when_they_cross(cast, network):
    shifts = np.linspace(0, 1, 40)
    images = [scene_of((cast[1], int(570 - 560 * s)), (cast[0], int(130 + 390 * s))) for s in shifts]
    x = places(images + images[-1:] * 10, network, limit=4)
    assert x[0, :2] == pytest.approx([260, 680], abs=40)
    assert x[-1, :2] == pytest.approx([650, 120], abs=40)
    assert np.isnan(x[:, 2:]).all()


def test_someone_far_behind_the_performer_is_found_too(cast, network):
    image = np.full((720, 1600, 3), WALL, np.uint8)
    image[:, 200:720] = cv2.resize(cast[0], None, fx=2, fy=2)
    image[200:290, 1200:1265] = cv2.resize(cast[0], (65, 90), interpolation=cv2.INTER_AREA)
    x = places([image] * 2, network, limit=4)[-1]
    assert x[:2] == pytest.approx([400, 1225], abs=40)
    assert np.isnan(x[2:]).all()


def test_hindsight_follows_someone_back_to_where_they_came_in(walk, network):
    frames = [
        Frame(n / 30, image) for n, image in enumerate([np.full_like(walk.images[0], WALL)] * 3 + walk.images[:20])
    ]
    found_late = [(frame, []) for frame in frames[:-1]] + list(
        bodies_in(frames[-1:], People(Detector(Runtime()), network, 1))
    )
    seen = [bodies for _, bodies in with_backtracking(found_late, network)]
    assert [any(bodies) for bodies in seen] == [False] * 3 + [True] * 20
    assert 2 * seen[3][0].pixels[list(HIPS)] == pytest.approx(walk.observations[0].body.pixels[list(HIPS)], abs=10)


@pytest.mark.parametrize(("rate", "kept"), [(10, 100), (24, 240), (29.97, 300), (60, 300), (240, 300)])
def test_no_more_than_30_frames_a_second_are_looked_at_and_no_fewer(rate, kept):
    wobble = np.random.default_rng(0).uniform(0, 0.1, round(10 * rate))
    frames = [Frame((n + late) / rate, np.zeros(1)) for n, late in enumerate(wobble)]
    assert len(list(thinned(frames, 30))) == pytest.approx(kept, abs=1)


def test_a_point_of_a_crop_maps_back_to_where_it_was_cut_from():
    image, crop = np.zeros((200, 300), np.uint8), Crop(140, 90, 100, 0.8)
    image[109:112, 159:162] = 255
    picture = crop.cut(image, 64).astype(float)
    spot = np.array([picture.sum(0) @ np.arange(64), picture.sum(1) @ np.arange(64)]) / picture.sum()
    assert crop.to_frame(spot, 64) == pytest.approx([160, 110], abs=0.3)


@pytest.mark.parametrize(("sharpness", "after_a_second"), [(0.9, 0.8), (0.6, np.exp(-0.1))])
def test_the_crop_of_an_unclear_body_shrinks_only_slowly(network, cast, sharpness, after_a_second):
    image = scene_of((cast[0], 200))
    (body,) = People(Detector(Runtime()), network, 1).track(image, 0.0)
    squeezed = replace(body, sharpness=sharpness, crop=replace(body.crop, side=0.8 * body.crop.side))
    tracker = BoxTracker(lambda *_, **__: squeezed, image, 0.0, body)
    sides = [tracker.follow(image, tick / 10).crop.side / body.crop.side for tick in range(1, 101)]
    assert (sides[9], sides[-1]) == pytest.approx((after_a_second, 0.8))
