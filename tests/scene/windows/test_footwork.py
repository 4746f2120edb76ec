"""A foot that turns on its heel or its ball does so in the clip and on the character, and that end stays put."""

from dataclasses import replace

import numpy as np
import pytest

from faultless import LENS, Suit, lifted_from, tracks_of, waving
from posewright.motion.filters import smoothstep
from posewright.motion.kinematics import to_local
from posewright.motion.rotations import axis_angle_to_matrix, length, matrix_to_axis_angle, unit
from posewright.motion.skeleton import INDEX
from posewright.options import CaptureOptions
from posewright.pipeline.performances import solve_tracks
from posewright.retarget.bake import retarget
from posewright.retarget.body import RigBody
from posewright.retarget.mapping.bone_map import find_map
from posewright.retarget.settings import Settings
from rig_samples import humanoid

ANKLE, BALL = INDEX["left_ankle"], INDEX["left_foot"]


def degrees_turned(joints):
    first, last = unit(joints[[0, -1], BALL] - joints[[0, -1], ANKLE])
    return np.degrees(np.arccos(first @ last))


@pytest.mark.parametrize(("degrees", "doubted"), [((0, 0, 40), True), ((-25, 0, 0), True), ((0, 0, 40), False)])
def test_a_slow_pivot_or_toe_lift_is_kept(degrees, doubted):
    """Unless it is `doubted`, the evidence calls the moving ball planted."""
    clip, share = waving(80), smoothstep(np.arange(80), 20, 55)
    world = clip.forward()[0]
    world[:, [ANKLE, BALL]] = axis_angle_to_matrix(share[:, None, None] * np.radians(degrees)) @ world[:, [ANKLE, BALL]]
    evidence = lifted_from(replace(clip, poses=matrix_to_axis_angle(to_local(world))))
    evidence.contacts[20:56, 2] = 0 if doubted else 1
    options = CaptureOptions(fov=LENS.fov)
    solved = solve_tracks(tracks_of(evidence, options), options, lambda *_: None, Suit())[0].clip
    rig = humanoid()[0]
    baked = retarget(RigBody(rig, find_map(rig)), solved, solved.rate, Settings()).pose.heads
    for joints in (solved.forward()[1], baked):
        assert degrees_turned(joints) > (0.85 if doubted else 0.6) * np.abs(degrees).max()
        assert length(np.diff(joints[:, ANKLE, :2], axis=0)).max() < 0.0004
