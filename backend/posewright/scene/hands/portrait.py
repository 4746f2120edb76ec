"""Hands beside a face that is seen with no body: the arms reach to where the hands are seen from that face."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from posewright.evidence.face_landmarks import DRAWN_EYES, FACE_METRES, FaceLandmarks
from posewright.evidence.hand_landmarks import WRIST, pixels_per_metre
from posewright.evidence.observation import Observation
from posewright.motion.camera import Camera, perspective
from posewright.motion.clip import Clip
from posewright.motion.filters import OneEuro, gaussian
from posewright.motion.gaps import Gaps
from posewright.motion.rotations import matrix_to_axis_angle, swing
from posewright.motion.skeleton import INDEX
from posewright.motion.two_bones import bend_for
from posewright.scene.hands.arms import FLIP, Arms

_EYES = [INDEX["left_eye_smplhf"], INDEX["right_eye_smplhf"]]
_BEFORE_EYES = (0.03, 0.3)  # metres: how much nearer than the face a wrist may be
_BRIDGED, _HELD, _LOWERED = 0.5, 0.1, 0.4  # seconds: a loss that the arm waits out, then its wait and its way down
_SMOOTHING = 1.5  # frames
_RAISING = 0.15  # seconds, live


def reach_for_hands(clip: Clip, observations: Sequence[Observation]) -> tuple[Clip, list[Observation]]:
    """`clip` has a still camera. Gives it with raised arms, and the observations with the hands moved onto those."""
    assert clip.camera
    offsets = _wrists_from_eyes(observations, clip.camera, None)
    if np.isnan(offsets).all():
        return clip, list(observations)
    clip = _framed(clip, [each.face for each in observations if each.face])
    times = np.array([each.time for each in observations])
    wanted, shares = np.zeros((len(clip), 2, 3)), np.zeros((len(clip), 2))
    for side, seen in enumerate(np.isfinite(offsets[..., 0]).T):
        if seen.any():
            gaps = Gaps(times[seen], clip.times)
            wanted[:, side] = gaussian(gaps.values(offsets[seen, side]), _SMOOTHING)
            shares[:, side] = gaps.presence(_BRIDGED, _HELD, _LOWERED)
    clip = _reaching(clip, wanted, shares)
    pixels = _wrist_pixels(clip)[np.rint(times * clip.rate).astype(int).clip(0, len(clip) - 1)]
    return clip, [_with_wrists_at(each, wrists) for each, wrists in zip(observations, pixels)]


class CausalReach:
    """`reach_for_hands` for one tick at a time."""

    def __init__(self) -> None:
        self._face: FaceLandmarks | None = None
        self._offsets, self._shares, self._unseen = np.zeros((2, 3)), np.zeros(2), np.full(2, np.inf)
        self._steadier = OneEuro(cutoff=2.0, beta=6.0)

    def __call__(self, pose: Clip, observation: Observation) -> tuple[Clip, Observation]:
        assert pose.camera
        seconds = 1 / pose.rate
        if observation.face or not any(observation.hands):
            self._face = observation.face
        (offsets,) = _wrists_from_eyes([observation], pose.camera, self._face)
        seen = np.isfinite(offsets[:, 0])
        self._offsets[seen] = offsets[seen]
        self._unseen = np.where(seen, 0, self._unseen + seconds)
        change = np.where(self._unseen < _BRIDGED / 2, seconds / _RAISING, -seconds / _LOWERED)
        self._shares = np.clip(self._shares + change, 0, 1)
        if not self._shares.any():
            return pose, observation
        pose = _reaching(pose, self._steadier(self._offsets, seconds)[None], self._shares[None])
        return pose, _with_wrists_at(observation, _wrist_pixels(pose)[0])


def _wrists_from_eyes(observations: Sequence[Observation], lens: Camera, face: FaceLandmarks | None) -> np.ndarray:
    """(N, 2, 3) in the camera's axes, NaN for a hand not seen. A face that a hand hides is where it last was."""
    offsets = np.full((len(observations), 2, 3), np.nan)
    for row, each in enumerate(observations):
        face = each.face or face
        for side, hand in enumerate(each.hands):
            if hand and face:
                eyes = _eyes_in_camera(face, lens)
                before = np.clip(eyes[2] - lens.focal / pixels_per_metre(hand), *_BEFORE_EYES)
                offsets[row, side] = _at_depth(hand.pixels[WRIST], max(eyes[2] - before, eyes[2] / 3), lens) - eyes
    return offsets


def _eyes_in_camera(face: FaceLandmarks, lens: Camera) -> np.ndarray:
    return _at_depth(face.pixels[np.ravel(DRAWN_EYES)].mean(0), lens.focal * FACE_METRES / face.width, lens)


def _at_depth(pixel: np.ndarray, depth: float, lens: Camera) -> np.ndarray:
    return depth * np.append((pixel - lens.centre) / lens.focal, 1)


def _own_eyes(clip: Clip) -> np.ndarray:
    """(3,) in the camera's axes; the body is still."""
    assert clip.camera
    return clip.camera.from_world(clip.between(0, 1).forward()[1][0, _EYES].mean(0))


def _framed(clip: Clip, faces: Sequence[FaceLandmarks]) -> Clip:
    """With the camera where it has the clip's head over the face, and so the clip's hands over those seen."""
    assert clip.camera
    seen = np.median([_eyes_in_camera(face, clip.camera) for face in faces], axis=0)
    return replace(clip, camera=replace(clip.camera, translation=clip.camera.translation + seen - _own_eyes(clip)))


def _reaching(clip: Clip, offsets: np.ndarray, shares: np.ndarray) -> Clip:
    """Each arm `shares` (T, 2) of the way to having its wrist `offsets` (T, 2, 3) from the eyes."""
    arms = Arms.of(clip, in_camera=True)
    wanted = (_own_eyes(clip) + offsets) * FLIP - arms.shoulder
    upper, fore = (np.linalg.norm(bone, axis=-1) for bone in (arms.upper_bone, arms.fore_bone))
    change = np.zeros((len(clip), 2, 4))
    change[..., 3] = bend_for(upper, fore, np.linalg.norm(wanted, axis=-1)) - arms.bend
    change[..., :3] = matrix_to_axis_angle(swing(arms.moved(change).wrist - arms.shoulder, wanted))
    poses = clip.poses.copy()
    arms.moved(shares[..., None] * change).write(poses)
    return replace(clip, poses=poses)


def _wrist_pixels(clip: Clip) -> np.ndarray:
    assert clip.camera
    wrists = Arms.of(clip, in_camera=True).wrist * FLIP
    return clip.camera.centre + clip.camera.focal * perspective(wrists)[0]


def _with_wrists_at(observation: Observation, pixels: np.ndarray) -> Observation:
    left, right = (
        hand and replace(hand, pixels=hand.pixels + pixel - hand.pixels[WRIST])
        for hand, pixel in zip(observation.hands, pixels)
    )
    return replace(observation, hands=(left, right))
