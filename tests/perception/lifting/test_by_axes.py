from dataclasses import replace

import numpy as np
import pytest

from faultless import lifted_from, waving
from posewright.evidence.body_landmarks import AXES, AXES_SURENESS, COUNT, RELIEF_COLUMNS
from posewright.motion import canonical
from posewright.motion.rotations import swing, transpose
from posewright.motion.skeleton import INDEX
from posewright.perception.body.cues import CARRIERS, JOINTS
from posewright.perception.lifting.by_axes import turned
from posewright.perception.lifting.features import AHEAD
from posewright.perception.lifting.track import LandmarkTrack

STANDING = waving(3)


def read_from(lifted, sureness):
    """A track in which the depth head has read these axes."""
    from_aimed = swing(AHEAD, lifted.hips + lifted.joints[:, 16:18].mean(1) / 2)
    axes = transpose(canonical.from_smplx(lifted.rotations)[:, CARRIERS][..., 1:]) @ from_aimed[:, None]
    relief = np.zeros((3, COUNT, RELIEF_COLUMNS))
    relief[:, JOINTS, AXES], relief[:, JOINTS, AXES_SURENESS] = axes.reshape(3, -1, 6), sureness
    return LandmarkTrack(None, None, None, np.ones(3), None, relief)


@pytest.mark.parametrize(("joint", "axis"), [("left_ankle", 1), ("right_ankle", 0), ("head", 1)])
def test_a_sure_reading_turns_its_part_and_what_hangs_from_it(joint, axis):
    clip = replace(STANDING, poses=STANDING.poses.copy())
    clip.poses[:, INDEX[joint], axis] += 0.3
    before, wanted = lifted_from(STANDING), lifted_from(clip)
    after = turned(before, read_from(wanted, 1000), 0)
    assert after.rotations[:, INDEX[joint]] == pytest.approx(wanted.rotations[:, INDEX[joint]], abs=0.01)
    assert after.joints == pytest.approx(wanted.joints, abs=0.002)
    assert after.rays == pytest.approx(wanted.rays, abs=0.001)


def test_an_older_file_has_no_axes_and_nothing_is_turned():
    lifted = lifted_from(STANDING)
    track = read_from(lifted, 0)
    track.relief[:] = 0
    assert turned(lifted, track, 2).rotations == pytest.approx(lifted.rotations)
