"""What a faultless lifter would say of a motion, and the fit that it would set up."""

import numpy as np

from posewright.motion.floors import Z
from posewright.motion.kinematics import to_local
from posewright.solving.body.demands import WHOLE_CLIP, Demands
from posewright.solving.body.figure import first_guess, into_world
from posewright.solving.body.fit import BodyFit
from posewright.solving.body.lifter import Lifted


def lifted_from(clip):
    rotations, joints = (values[:, :22] for values in clip.forward())
    rotations, joints = clip.camera.rotation @ rotations, clip.camera.from_world(joints)
    hips, spread = joints[:, 1:3].mean(1), np.full((len(clip), 22), 0.02)
    return Lifted(
        joints=joints - hips[:, None],
        joint_spread=spread,
        rays=joints[..., :2] / joints[..., 2:],
        ray_spread=spread,
        rotations=rotations,
        hips=hips,
        velocity=np.diff(hips, axis=0, prepend=hips[:1]) * clip.rate,
        up=np.tile(clip.camera.rotation @ Z, (len(clip), 1)),
        contacts=np.ones((len(clip), 4)),
        proportions=np.zeros((len(clip), 8)),
    )


def fit_of(clip, lifted=None, trust=WHOLE_CLIP):
    """With the lifter's terms alone. It starts from `lifted`, by default a faultless view of the clip."""
    lifted, demands = lifted or lifted_from(clip), Demands(clip.camera, 1.0, trust)
    guess = first_guess(clip.rest_joints, to_local(lifted.rotations), lifted.hips)
    terms, start = tuple(demands.lifter(lifted, guess)), into_world(guess, clip.camera, 1.0)
    return BodyFit(start, terms, demands, 8, lifted.rays, lifted.contacts, np.ones(len(clip)))
