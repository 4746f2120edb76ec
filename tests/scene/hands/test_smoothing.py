"""Following and synthesis, step by step, by what would show without each."""

from dataclasses import replace

import numpy as np
import pytest

from posewright.motion import hand_anatomy
from posewright.networks.unet import UNet
from posewright.scene.hands import synthesize_hands
from posewright.scene.hands.arms import Arms
from posewright.scene.hands.evidence import Evidence, resampled
from posewright.scene.hands.finishing import Fingers
from posewright.scene.hands.smoothing import Filter, Smoother, Smoothing
from posewright.scene.hands.synthesis import Synthesis, arm_state, network_input
from posewright.weights import load_weights
from seen_hands import performer
from training.hand_shapes import named

SMOOTHING = Smoothing(memory=20, drag=0.3, stiffness=0.8, jitter=0.1, outlier=0.9, top_speed=0.5, hold=0.85)
FRAMES = np.arange(60)
either = pytest.mark.parametrize("follower", [Smoother, Filter])


def follow(follower, seen, trust=1.0, guess=0.0, **smoothing):
    """One angle of one hand."""
    seen, trust, guess = (np.tile((values + 0.0 * FRAMES)[:, None], 2) for values in (seen, trust, guess))
    return follower(replace(SMOOTHING, **smoothing))(seen[..., None], trust, guess[..., None])[:, 0, 0]


@either
def test_jitter_is_steadied(follower):
    assert np.ptp(follow(follower, 0.02 * (-1) ** FRAMES)[20:40]) < 0.25 * 0.04


@either
def test_a_quick_true_movement_is_followed_closely(follower):
    wave = 0.8 * np.sin(FRAMES / 3)
    assert abs(follow(follower, wave) - wave)[5:-5].max() < 0.09


@either
def test_a_leap_of_two_frames_is_ignored_and_one_that_lasts_is_followed(follower):
    assert abs(follow(follower, 3.0 * np.isin(FRAMES, [30, 31]))).max() < 0.1
    lasting = follow(follower, 3.0 * (FRAMES >= 30))
    assert lasting[45] == pytest.approx(3, abs=0.05)


def test_live_a_leap_is_followed_at_top_speed():
    assert np.diff(follow(Filter, 3.0 * (FRAMES >= 30))).max() <= SMOOTHING.top_speed + 1e-9


def test_live_the_guess_does_not_take_over_at_once_after_a_loss():
    followed = follow(Filter, 0.0, trust=FRAMES < 20, guess=0.3 * (FRAMES >= 20))
    assert followed[20] < 0.1 < followed[40] < followed[-1]


def test_readings_are_carried_across_a_short_gap_and_not_a_long_one():
    read = Evidence.none(3)
    read.trust[:], read.angles[:] = 1, np.array([0.0, 1.0, 0.0])[:, None, None]
    between = resampled(read, np.array([0.0, 0.2, 1.0]), np.array([0.1, 0.6]))
    assert between.angles[0] == pytest.approx(0.5)
    assert between.trust[0].min() > 0.3 and not between.trust[1].any()


def waving(frames=60):
    clip = performer(frames)
    clip.poses[:, 16:20] += 0.4 * np.sin(np.arange(frames) / 6)[:, None, None]
    return clip


@pytest.mark.parametrize("causal", [False, True])
def test_auto_moves_an_unseen_hand_and_track_lets_it_rest(causal):
    unseen = np.zeros((60, 2, hand_anatomy.ANGLE_COUNT)), np.zeros((60, 2))
    auto, track = (np.ptp(Fingers(mode, causal=causal)(waving(), *unseen), axis=0).max() for mode in ("auto", "track"))
    assert auto > 0.1 and track < 1e-6


def test_synthesis_keeps_the_shape_that_was_seen():
    fist = np.tile(named("fist"), (30, 2, 1))
    told, blind = (abs(Synthesis(causal=True)(waving(30), fist, np.full((30, 2), c)) - fist).mean() for c in (1, 0))
    assert told < 0.5 * blind


def test_offline_synthesis_looks_ahead_and_live_does_not():
    clip, stopped = waving(), waving()
    stopped.poses[30:] = stopped.poses[29]
    offline, live = (
        abs(Synthesis(causal=causal)(clip) - Synthesis(causal=causal)(stopped))[:30].max() for causal in (False, True)
    )
    assert offline > 0.01 and live < 1e-6


def test_the_network_is_told_the_arms_speed():
    states, unseen = arm_state(Arms.of(waving(), in_camera=False)), (hand_anatomy.RELAXED, np.zeros((1, 2)))
    network = UNet(load_weights("hand_synthesis"), causal=False)
    still, moving = (network(network_input(states[9:10], states[at : at + 1], *unseen)) for at in (9, 5))
    assert abs(moving - still).max() > 0.01


def test_synthesized_fingers_do_not_tremble_with_the_arms():
    clip = waving()
    clip.poses[:, 16:22] += np.random.default_rng(0).normal(0, 0.03, (60, 6, 3))
    smooth, raw = hand_anatomy.from_poses(synthesize_hands(clip).poses), Synthesis(causal=False)(clip)
    assert abs(np.diff(smooth, 2, axis=0)).mean() < 0.6 * abs(np.diff(raw, 2, axis=0)).mean()
