"""Retargeting frame by frame: the same steps as a bake, with a foot lock that cannot look ahead."""

import math

import numpy as np

from posewright.motion.clip import Clip
from posewright.motion.rotations import length
from posewright.motion.skeleton import ANKLE_JOINTS, CONTACT_JOINTS, HIP_JOINTS, REST_JOINTS
from posewright.retarget import contacts
from posewright.retarget.bake import check_performer, finish_limbs
from posewright.retarget.body import Pose, RigBody, leg_length
from posewright.retarget.channels import KeyedChannels, Wiring
from posewright.retarget.collision.contact import Contact
from posewright.retarget.collision.frame_by_frame import FrameByFrame
from posewright.retarget.collision.shape import CharacterShape
from posewright.retarget.easing import UNBENT
from posewright.retarget.feet import MOST_SLIP, Feet
from posewright.retarget.posing import Placement, Poser
from posewright.retarget.settings import Settings

_FEET = [0, 1, 0, 1]  # the foot of each contact joint
_REFIT = 0.01  # metres: a running estimate of the skeleton has to change this much to be aligned again
_PLANT, _RELEASE = 0.05, 0.12  # seconds
_LONGEST_STEP = 0.5  # seconds: after a longer gap, the feet start afresh


class LiveFootLock:
    def __init__(self, body: RigBody) -> None:
        self._feet = Feet(body)
        self._pivots: np.ndarray | None = None
        self._slip, self._planted, self._level, self._rise = np.zeros((2, 2)), np.zeros(2), np.zeros((2, 3)), 0.0

    def __call__(self, pose: Pose, held: np.ndarray, lift: np.ndarray, step: float) -> None:
        """Lock a pose of one frame, `step` seconds after the last. `held` and `lift` are as in `Contacts`."""
        feet, planted = self._feet, held.max(0)
        plant, release = (1 - math.exp(-step / seconds) for seconds in (_PLANT, _RELEASE))
        self._level += release * (feet.levelling(pose)[0] * held.min(0)[:, None] - self._level)
        self._planted += plant * (planted - self._planted)
        feet.turn(pose, self._level)

        pivots = feet.pivots(pose)[0]
        heel, ball = pivots - (pivots if self._pivots is None else self._pivots)
        self._pivots = pivots
        self._slip -= np.where(held[0, :, None], heel, np.where(held[1, :, None], ball, release * self._slip))
        limit = UNBENT * MOST_SLIP * feet.body.leg_length
        self._slip *= limit / np.maximum(length(self._slip), limit)

        offsets = np.concatenate(
            [self._slip[None], (lift * feet.body.leg_length - feet.clearance(pose))[..., None]], -1
        )
        rise, most = feet.hip_shift(pose, pose.heads[:, ANKLE_JOINTS] + offsets, planted[None])
        self._rise += (plant if planted.any() else release) * (max(rise[0], feet.sinking(pose)[0]) - self._rise)
        # Sink at once for a foot that has settled, but not for one that is still on its way down.
        self._rise -= max(self._rise - most[0], 0) * self._planted[planted].min(initial=1) ** 2
        pose.heads[..., 2] += self._rise
        offsets[..., 2] = (offsets[..., 2] - self._rise) * self._planted
        feet.move(pose, offsets)


class LiveRetarget:
    """Root motion goes to the hips, or nowhere if it is "in_place"."""

    def __init__(self, body: RigBody, settings: Settings, shape: CharacterShape | None = None) -> None:
        self._body, self._settings = body, settings
        self._shape = (shape or CharacterShape(body)) if settings.fits_contact else None
        self._contact: Contact | None = None
        self._timing = FrameByFrame()
        self.wiring = Wiring(body, settings.parts, root_moves=False)
        self._poser, self._lock = Poser(body, REST_JOINTS), LiveFootLock(body)
        self._placement = Placement.of(body, REST_JOINTS, np.zeros(3))
        self._time: float | None = None
        self._feet: np.ndarray | None = None
        self._held = np.zeros(4, bool)

    def __call__(self, clip: Clip) -> KeyedChannels:
        return self.wiring.tracks(self.pose(clip))

    def pose(self, clip: Clip) -> Pose:
        """The body's pose for a clip of one frame."""
        body, first, step = self._body, self._time is None, self._step(clip)
        if first or abs(clip.rest_joints - self._poser.rest_joints).max() > _REFIT:
            check_performer(clip)
            self._poser.fit(clip.rest_joints)
            self._placement = Placement.of(body, clip.rest_joints, np.zeros(3))
            self._contact = Contact(self._shape, clip.rest_joints, self._settings) if self._shape else None
        world, joints = clip.forward()
        pose = self._poser.pose(world, joints, self._placement, step)
        if self._settings.foot_lock:
            self._lock(pose, *self._contacts(clip, joints[0, CONTACT_JOINTS], step), step)
        if self._contact:
            self._timing.rate, performed = 1 / step, self._contact.performed(world, joints, self._placement.turn, 0.0)
            self._contact.fit(pose, performed, self._held.reshape(1, 2, 2).max(1), self._timing)
        if self._settings.root_motion == "in_place":
            pose.heads[..., :2] += body.ground[:2] - pose.heads[0, HIP_JOINTS, :2].mean(0)
        finish_limbs(self.wiring, pose, self._settings)
        return body.masked(pose, self._settings.parts)

    def _step(self, clip: Clip) -> float:
        step = 0.0 if self._time is None else clip.source_start - self._time
        self._time = clip.source_start
        if step > _LONGEST_STEP:
            self._lock, self._feet, self._timing = LiveFootLock(self._body), None, FrameByFrame()
        return min(step if step > 0 else 1 / clip.rate, _LONGEST_STEP)

    def _contacts(self, clip: Clip, feet: np.ndarray, step: float) -> tuple[np.ndarray, np.ndarray]:
        leg, last = leg_length(clip.rest_joints), feet if self._feet is None else self._feet
        self._feet = feet
        speeds, heights = length(feet - last)[:, 0] / step / leg, contacts.clearances(feet, clip.rest_joints) / leg
        if "contacts" in clip.channels:
            given, still = clip.channels["contacts"][0], contacts.SURELY_STILL
        else:
            given, still = np.zeros(4), contacts.STILL
        lift, hovering = contacts.lifts(heights.reshape(2, 2).min(0), given.reshape(2, 2).max(0))
        seen = (
            (heights < contacts.NEAR_FLOOR) & (speeds < still * np.where(self._held, 1.5, 1)) & (hovering[_FEET] < 0.5)
        )
        planted = given > np.where(self._held, 0.4, 0.6)
        self._held = planted | (seen & ~contacts.pivoting(planted.reshape(2, 2)).ravel())
        return self._held.reshape(2, 2), lift
