from dataclasses import replace

import numpy as np
import pytest

from posewright.evidence.body_landmarks import ANKLES, EXCHANGED, HIPS, KNEES, MIRROR, OFFSET
from posewright.perception.body.augmentation import ensembled, joined, with_flip, with_zoom
from posewright.perception.body.network import BodyNetwork
from posewright.perception.runtime.network import Runtime


@pytest.fixture(scope="module")
def network():
    return BodyNetwork(Runtime(reduced_precision=False))


@pytest.fixture
def seen(walk):
    crop = walk.observations[10].body.crop
    return walk.images[10], replace(crop, x=crop.x / 2, y=crop.y / 2, side=crop.side / 2, angle=0.2)


def test_the_mirrored_reading_is_the_plain_one_of_the_mirrored_picture(network, seen):
    image, crop = seen
    plain = network(image[:, ::-1].copy(), replace(crop, x=639 - crop.x, angle=-crop.angle))
    mirrored = network(image, crop, mirrored=True)
    assert mirrored.pixels == pytest.approx((plain.pixels * [-1, 1] + [639, 0])[list(MIRROR)], abs=0.5)
    assert mirrored.world == pytest.approx((plain.world * [-1, 1, 1])[list(MIRROR)], abs=0.01)
    assert mirrored.relief[:, OFFSET] == pytest.approx((plain.relief[:, OFFSET] * [-1, 1])[list(MIRROR)], abs=0.5)


def test_a_knee_with_no_peak_gives_way_to_the_reading_that_has_one(network, seen):
    clear = network(*seen)
    pixels, peaks = clear.pixels.copy(), clear.peaks.copy()
    pixels[KNEES[0]], peaks[KNEES[0]] = pixels[KNEES[0]] + 40, 0.2
    assert joined(replace(clear, pixels=pixels, peaks=peaks), clear).pixels == pytest.approx(clear.pixels, abs=1)


def test_exchanged_legs_are_not_averaged_into_one(network, seen):
    body, order = network(*seen), [*range(HIPS[0]), *MIRROR[HIPS[0] :]]
    assert np.linalg.norm(np.diff(body.pixels[list(ANKLES)], axis=0)) > 5
    assert joined(body, replace(body, pixels=body.pixels[order])).pixels == pytest.approx(body.pixels, abs=1e-3)


def test_a_second_look_that_finds_nobody_changes_nothing(network, seen):
    body = network(*seen)
    assert with_flip(network, np.zeros_like(seen[0]), body) is body


def test_the_reading_whose_sides_are_likelier_right_names_them(network, seen):
    right, order = network(*seen), [*range(HIPS[0]), *MIRROR[HIPS[0] :]]
    relief = right.relief[order]
    relief[HIPS[0] :, EXCHANGED] = 0.9
    wrong = replace(right, pixels=right.pixels[order], relief=relief)
    assert joined(wrong, right).pixels == pytest.approx(right.pixels, abs=1e-3)


def test_a_mirrored_reading_asks_for_the_mirror_image_of_the_next_crop(network, seen):
    image, crop = seen
    plain = network(image[:, ::-1].copy(), replace(crop, x=639 - crop.x, angle=-crop.angle)).crop
    asked = network(image, crop, mirrored=True).crop
    assert (asked.x, asked.y, asked.side) == pytest.approx((639 - plain.x, plain.y, plain.side), abs=0.5)
    assert asked.angle == pytest.approx(-plain.angle, abs=0.01)


def test_a_closer_look_finds_the_same_body_and_keeps_its_crop(network, seen):
    body = network(*seen)
    closer = with_zoom(network, seen[0], body)
    assert closer.crop == body.crop
    assert 0 < np.linalg.norm(closer.pixels - body.pixels, axis=1).mean() < 0.01 * body.crop.side


def test_a_second_opinion_moves_the_landmarks_half_way_and_leaves_the_joints_centres(network, seen):
    body = network(*seen)
    other = replace(body, pixels=body.pixels + 1, relief=0 * body.relief, crop=body.crop.moved([9, 9]))
    both = ensembled(body, other)
    assert both.crop == body.crop and both.pixels == pytest.approx(body.pixels + 0.5, abs=0.01)
    assert both.pixels + both.relief[:, OFFSET] == pytest.approx(body.pixels + body.relief[:, OFFSET], abs=0.01)
    assert ensembled(body, replace(other, score=0.1)) is body
