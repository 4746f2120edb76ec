"""Observations in, a clip out: the whole-clip solve of body, hands and face."""

import logging
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from posewright.errors import PosewrightError
from posewright.motion.camera import Camera
from posewright.motion.camera_path import CameraPath
from posewright.motion.clip import DOUBTFUL, Clip, concatenate
from posewright.motion.filters import runs
from posewright.motion.floors import NOW_AND_THEN, lowest_heights, resting_level
from posewright.motion.kinematics import forward
from posewright.motion.rotations import axis_angle_to_matrix
from posewright.motion.skeleton import BODY_JOINT_COUNT
from posewright.options import CaptureOptions
from posewright.pipeline.lens import starting_lens
from posewright.solving import proportions
from posewright.solving.body.body_clip import standing_clip
from posewright.solving.body.fit import BodyFit
from posewright.solving.body.sightings import SightedShot, sight, sight_moving, sight_through
from posewright.solving.body.track import RATE
from posewright.solving.body.treadmill import on_the_spot
from posewright.solving.body.whole_clip import measure_body, set_up_shot
from posewright.solving.cameras.stillness import camera_moves
from posewright.solving.face import solve_face
from posewright.solving.hands.arm_fit import BEST_WRISTS, solved_with_hands
from posewright.solving.hands.evidence import Evidence
from posewright.solving.hands.finishing import finish_hands
from posewright.solving.hands.reading import read_hands
from posewright.tracking.observation import Observation

_ANOTHER_LEVEL = 0.4  # metres: more than an error of depth puts a foot under the floor
_BRIEF_BLUR = 0.5 * RATE  # frames
_FOLLOWED = 0.3  # a share of the frames
_NAMED = 3  # stretches that a warning lists


def solve(observations: Sequence[Observation], size: tuple[int, int], options: CaptureOptions) -> Clip:
    """One performer, up to their last observation, in pictures of `size`."""
    if not any(each.body or each.face for each in observations):
        raise PosewrightError("No person was seen")
    lens = starting_lens(size, options)
    solver = SceneSolver(lens, options.fov is not None, round(observations[-1].time * RATE) + 1, options)
    clip = solver.solve(observations)
    for warning in solver.warnings():
        logging.getLogger(__name__).warning("%s", warning)
    return on_lowest_floor([clip])[0]


class SceneSolver:
    """Footage's shots and their cameras. The first performer solved in a shot fixes its camera and floor for all."""

    def __init__(self, lens: Camera, lens_known: bool, frames: int, options: CaptureOptions) -> None:
        self._lens, self._lens_known, self._frames, self._options = lens, lens_known, frames, options
        self._cameras: dict[int, CameraPath] = {}  # by the shot's first frame
        self._camera_seen: dict[int, np.ndarray] = {}

    def solve(self, observations: Sequence[Observation]) -> Clip:
        shots = _shots(observations, self._frames)
        sightings = [self._sight(*shot) for shot in shots]
        sighted = [each for each in sightings if each]
        scales, size = measure_body(sighted) if sighted else (proportions.AVERAGE, None)
        if not size and self._options.height and not self._cameras:
            size = self._options.height / proportions.STATURE
        wrists = _wrists_for(observations, self._options)
        bodies = {}
        for (start, _, seen), shot in zip(shots, sightings):
            if shot:
                fits, self._cameras[start] = set_up_shot(shot, scales, size, self._cameras.get(start))
                size, self._camera_seen[start] = fits[0].demands.size, shot.camera_seen
                bodies[start] = _solve_shot(shot, fits, self._cameras[start], seen, wrists)
        clips = []
        for start, frames, seen in shots:
            if start not in bodies:
                standing = standing_clip(frames, scales * (size or 1.0), self._lens)
                bodies[start] = standing.with_cameras(standing.cameras), read_hands(standing, seen)
            clips.append(solve_face(finish_hands(*bodies.pop(start), self._options.hands), seen))
        return replace(concatenate(clips, cut=True), camera=max(clips, key=_presence).camera)

    def _sight(self, start: int, frames: int, observations: list[Observation]) -> SightedShot | None:
        if start in self._cameras:
            return sight_through(observations, self._cameras[start], self._camera_seen[start])
        motion = self._options.camera_motion
        moves = camera_moves(observations, self._lens.size) if motion == "auto" else motion == "moving"
        can_move = frames > 1 and len({each.time for each in observations}) > 1
        if not (moves and can_move):
            still = sight(observations, frames, self._lens, lens_known=self._lens_known)
            if not (still and moves is None and _is_followed(still)):
                return still
        return sight_moving(observations, frames, self._lens, lens_known=self._lens_known)

    def warnings(self) -> list[str]:
        """About the cameras of the shots that have been solved."""
        spans = [
            (start + first, start + stop)
            for start, seen in sorted(self._camera_seen.items())
            for first, stop in runs(seen < 0.5)
            if stop - first >= _BRIEF_BLUR
        ]
        if not spans:
            return []
        zero = self._options.start
        times = ", ".join(f"{zero + first / RATE:.1f} to {zero + stop / RATE:.1f} s" for first, stop in spans[:_NAMED])
        more = f" and in {len(spans) - _NAMED} more places" if len(spans) > _NAMED else ""
        return [
            f"The background is too blank or blurred to show how the camera moves from {times}{more}. "
            "There the path is a guess from the steps; if the camera stood still, set its motion to still"
        ]


def solve_part(shot: SightedShot, before: Clip, observations: list[Observation], options: CaptureOptions) -> Clip:
    """Some frames of a shot anew, with the body and the cameras that they had `before`."""
    scales = proportions.scales_of(before.rest_joints)
    size = proportions.size(scales)
    fits, cameras = set_up_shot(shot, scales / size, size, before.cameras)
    body = _solve_shot(shot, fits, cameras, observations, _wrists_for(observations, options))
    return solve_face(finish_hands(*body, options.hands), observations)


def _wrists_for(observations: Sequence[Observation], options: CaptureOptions) -> str:
    measured = any(each.sensed is not None for each in observations)  # then the arms are already in place
    return options.wrists or ("copy" if measured else BEST_WRISTS)


def _is_followed(shot: SightedShot) -> bool:
    """Before a blank wall, someone who walks and gets nowhere is being followed: a treadmill would have shown."""
    return np.concatenate([on_the_spot(each.lifted, shot.cameras) for each in shot.stretches]).mean() > _FOLLOWED


def _solve_shot(
    shot: SightedShot, fits: list[BodyFit], cameras: CameraPath, observations: list[Observation], wrists: str
) -> tuple[Clip, Evidence]:
    """The body, and what is known of its hands."""
    hands, clips = read_hands(shot.bridged([fit.clip() for fit in fits]).with_cameras(cameras), observations), []
    for stretch, fit in zip(shot.stretches, fits):
        solved, hands[stretch.frames] = solved_with_hands(fit, hands[stretch.frames], wrists)
        clips.append(solved.clip())
    return shot.bridged(clips).with_cameras(cameras), hands


def main_shot(clip: Clip) -> tuple[int, int]:
    """The shot in which the performer is seen most. A clip keeps that shot's camera."""
    return max(clip.shots, key=lambda shot: _presence(clip.between(*shot)))


def _presence(clip: Clip) -> tuple[float, int]:
    return clip.channels["confidence"].sum(), len(clip)


def on_lowest_floor(clips: Sequence[Clip]) -> list[Clip]:
    """The clips of one shot, raised together if someone spends time on a level well under the one that was fitted."""
    levels = [0.0]
    for clip in clips:
        seen = clip.channels["confidence"] >= DOUBTFUL
        if seen.sum() >= RATE and not clip.cuts:
            local = axis_angle_to_matrix(clip.poses[seen, :BODY_JOINT_COUNT])
            joints = forward(local, clip.trans[seen] + clip.rest_joints[0], clip.rest_joints)[1]
            levels.append(resting_level(lowest_heights(joints, clip.rest_joints), NOW_AND_THEN))
    if min(levels) > -_ANOTHER_LEVEL:
        return list(clips)
    return [_raised(clip, np.array([0.0, 0.0, -min(levels)])) for clip in clips]


def _raised(clip: Clip, rise: np.ndarray) -> Clip:
    cameras = clip.cameras
    cameras = cameras and replace(cameras, translations=cameras.translations - cameras.rotations @ rise)
    return replace(clip, trans=clip.trans + rise).with_cameras(cameras)


def _shots(observations: Sequence[Observation], frames: int) -> list[tuple[int, int, list[Observation]]]:
    """Each shot's first frame, its length, and its observations on its own clock."""
    shots: dict[int, list[Observation]] = {0: []}
    start = 0
    for each in observations:
        if each.cut:
            start = min(int(each.time * RATE + 0.9), frames - 1)
            shots[start] = []
        shots[start].append(replace(each, time=each.time - start / RATE) if start else each)
    return [(start, stop - start, seen) for (start, seen), stop in zip(shots.items(), [*list(shots)[1:], frames])]
