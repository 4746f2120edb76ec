"""Retargeting a whole clip."""

from dataclasses import dataclass

import numpy as np

from posewright.errors import PosewrightError
from posewright.motion.clip import Clip
from posewright.motion.filters import gaussian
from posewright.motion.rotations import axis_angle_to_matrix, rotate, transpose
from posewright.retarget import limbs
from posewright.retarget.body import HIPS, Body, Pose, leg_length
from posewright.retarget.channels import Motion, Tracks, Wiring
from posewright.retarget.contacts import Contacts, find_contacts
from posewright.retarget.feet import Feet
from posewright.retarget.foot_lock import lock_feet
from posewright.retarget.posing import Placement, Poser
from posewright.retarget.preparation import in_range, mirrored, smoothed
from posewright.retarget.settings import Settings

_PATH_SMOOTHING = 0.3  # seconds: the root follows the path, and the hips keep the sway of each step
_GROUNDED = 0.05  # leg lengths


@dataclass(frozen=True, eq=False)
class Staged:
    """A clip as a bake sees it: in range, mirrored and at the scene's rate."""

    clip: Clip
    contacts: Contacts
    placement: Placement


@dataclass(frozen=True, eq=False)
class Baked:
    clip: Clip  # the motion that was baked, frame for frame
    wiring: Wiring
    tracks: Tracks
    pose: Pose
    travel: Motion | None  # for root motion on the object: its motion in the world
    grounded: np.ndarray  # (T, 2): each foot is on the floor, or all but


def stage(body: Body, clip: Clip, rate: float, settings: Settings) -> Staged:
    check_performer(clip)
    clip = in_range(clip, settings)
    clip = (mirrored(clip) if settings.mirror else clip).resampled(rate)
    contacts, floor = find_contacts(clip)
    start = np.array([*clip.between(0, 1).forward()[1][0, HIPS, :2].mean(0), floor])
    placement = Placement.of(body, clip.rest_joints, start if settings.recentre else start * [0, 0, 1])
    if settings.shared_floor:
        # Characters of human size start exactly as far apart as their performers did.
        metre = 1.0 if 0.5 < placement.scale < 2 else placement.scale
        place = np.array([*start[:2] * metre, placement(start)[2]])
        placement = Placement(placement.scale, np.eye(3), place - placement.scale * start)
    return Staged(clip, contacts._replace(glide=contacts.glide @ placement.turn.T), placement)


def retarget(body: Body, clip: Clip, rate: float, settings: Settings) -> Baked:
    """The channels that make `body`'s rig perform `clip`, at `rate` frames a second."""
    staged = stage(body, clip, rate, settings)
    clip = smoothed(staged.clip, settings)
    wiring = Wiring(body, moving_parts(clip, settings), settings.root_motion == "root")
    if not wiring.keyed and not ("face" in settings.parts and "face_weights" in clip.channels):
        raise PosewrightError("The clip has no motion for the chosen body parts")
    pose = Poser(body, clip.rest_joints).pose(*clip.forward(), staged.placement)

    feet = Feet(body)
    if settings.foot_lock:
        for start, stop in clip.shots:
            contacts = Contacts(*(values[start:stop] for values in staged.contacts))
            lock_feet(feet, Pose(pose.turns[start:stop], pose.heads[start:stop]), contacts, rate)
    grounded = staged.contacts.held.any(1) | (feet.clearance(pose) < _GROUNDED * body.leg_length)
    finish_limbs(wiring, pose, settings)
    pose = body.masked(pose, settings.parts)

    path = None
    if "hips" in settings.parts and settings.root_motion != "hips":
        path = _path(body, pose, clip, turning=settings.root_motion != "in_place")
        if settings.root_motion != "root":
            _take_out(pose, path)
    tracks = wiring.tracks(pose, path if settings.root_motion == "root" else None)
    return Baked(clip, wiring, tracks, pose, path if settings.root_motion == "object" else None, grounded)


def check_performer(clip: Clip) -> None:
    if not leg_length(clip.rest_joints) > 1e-6:
        raise PosewrightError("The clip's skeleton has legs of no length")


def moving_parts(clip: Clip, settings: Settings) -> frozenset[str]:
    """A clip without a face leaves the rig's jaw and eyes to the animator."""
    has_face = "face_weights" in clip.channels or clip.poses[:, 22:25].any()
    return settings.parts if has_face else settings.parts - {"face"}


def finish_limbs(wiring: Wiring, pose: Pose, settings: Settings) -> None:
    if len(wiring.solved_limbs):
        limbs.bend_on_hinges(wiring.body, pose, wiring.solved_limbs)
    if settings.spread_twist:
        limbs.spread_twist(wiring.body, pose)


def _path(body: Body, pose: Pose, clip: Clip, turning: bool) -> Motion:
    """The motion of a point on the floor that follows the hips, and turns with them."""
    sigma = _PATH_SMOOTHING * clip.rate
    turn = pose.turns[:, 0] @ body.standing.T
    # The twist about Z, which stays defined when the body lies or bends over; upside down it is not, and has no say.
    heading = np.stack([turn[:, 0, 0] + turn[:, 1, 1], turn[:, 1, 0] - turn[:, 0, 1]], 1)
    values = np.concatenate([pose.heads[:, HIPS].mean(1)[:, :2], np.zeros((len(turn), 1))], 1)
    for start, stop in clip.shots:
        cosine, sine = gaussian(heading[start:stop], sigma / 6).T
        values[start:stop, 2] = np.unwrap(np.arctan2(sine, cosine)) * turning
        values[start:stop] = gaussian(values[start:stop], sigma)
    turns = axis_angle_to_matrix(values * [0, 0, 1])
    return turns, (values - turns @ body.ground) * [1, 1, 0]


def _take_out(pose: Pose, motion: Motion) -> None:
    back = transpose(motion[0][:, None]).copy()
    pose.heads, pose.turns = rotate(back, pose.heads - motion[1][:, None]), back @ pose.turns
