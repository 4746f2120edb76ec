"""What a faultless lifter would say of a motion, and the fit that it would set up."""

from dataclasses import replace

import numpy as np

from posewright.motion.camera import Camera
from posewright.motion.floors import Ground, Z
from posewright.motion.kinematics import to_local
from posewright.motion.rotations import unit
from posewright.motion.skeleton import INDEX
from posewright.solving import proportions
from posewright.solving.body.body_clip import standing_clip
from posewright.solving.body.demands import WHOLE_CLIP, Demands
from posewright.solving.body.figure import first_guess, into_world
from posewright.solving.body.fit import BodyFit
from posewright.solving.body.ground import placed
from posewright.solving.body.lifter import Lifted

LENS = Camera.from_fov((1280, 720), 65)
CAMERA = placed(LENS, Ground(unit(np.array([0.1, -1.0, -0.2])), -1.4), np.array([0.2, 0.0, 3.0]))


def waving(frames):
    """Someone who stands 3 m from a tilted camera and waves."""
    clip = replace(standing_clip(frames, proportions.AVERAGE, LENS), camera=CAMERA)
    clip.poses[:, INDEX["left_elbow"], 1] = -1 + 0.5 * np.sin(np.arange(frames) / 9)
    return clip


def joints_of(clip):
    return clip.forward()[1][:, :22]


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
        supports=np.zeros((len(clip), 9)),
        grips=np.zeros((len(clip), 2)),
    )


def fit_of(clip, lifted=None, trust=WHOLE_CLIP):
    """With the lifter's terms alone. It starts from `lifted`, by default a faultless view of the clip."""
    lifted, demands = lifted or lifted_from(clip), Demands(clip.cameras, 1.0, trust)
    guess = first_guess(clip.rest_joints, to_local(lifted.rotations), lifted.hips)
    terms, start = tuple(demands.lifter(lifted, guess)), into_world(guess, clip.cameras, 1.0)
    return BodyFit(start, terms, demands, 8, lifted.rays, lifted.contacts, np.ones(len(clip)))
