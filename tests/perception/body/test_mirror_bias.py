import numpy as np
import pytest

from posewright.evidence.body_landmarks import COUNT, OFFSET, BodyLandmarks
from posewright.evidence.crop import Crop
from posewright.perception.body.mirror_bias import MirrorBias

BIAS, SPEED = np.array([3.0, -2.0]), np.array([90.0, 30.0])  # pixels, and pixels a second


def reading(place, mirrored):
    pixels = np.tile(place + BIAS * mirrored, (COUNT, 1))
    return BodyLandmarks(pixels, np.zeros((COUNT, 3)), np.ones(COUNT), 1.0, Crop(0, 0, 400))


def test_readings_by_turns_end_up_midway_at_any_spacing_and_the_joints_centres_stay():
    bias, times = MirrorBias(), np.cumsum(np.random.default_rng(0).integers(1, 4, 30)) / 30
    for number, time in enumerate(times):
        read = reading(SPEED * time, bool(number % 2))
        evened = bias.evened(time, read, bool(number % 2))
        assert evened.pixels + evened.relief[:, OFFSET] == pytest.approx(read.pixels, abs=1e-3)
        assert number < 15 or evened.pixels[0] == pytest.approx(SPEED * time + BIAS / 2, abs=0.1)


def test_a_sudden_move_is_passed_on_and_hardly_taken_for_bias():
    bias = MirrorBias()
    for number in range(40):
        place = np.full(2, 80.0 * (number >= 30))
        evened = bias.evened(number / 30, reading(place, bool(number % 2)), bool(number % 2))
        assert number < 20 or evened.pixels[0] == pytest.approx(place + BIAS / 2, abs=1)


def test_readings_of_one_kind_are_left_as_they_are():
    bias = MirrorBias()
    for number in range(11):
        bias.evened(number / 30, reading(np.zeros(2), bool(number % 2)), bool(number % 2))
    read = reading(np.zeros(2), mirrored=False)
    assert bias.evened(11 / 30, read, mirrored=False) is read
