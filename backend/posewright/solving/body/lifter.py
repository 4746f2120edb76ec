"""The learned lifter: a track of landmarks in; 3D pose, twists, contacts, gravity and root motion out."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np

from posewright.motion.camera import Camera
from posewright.motion.camera_path import CameraPath
from posewright.motion.rotations import matrix_to_sixd, rotate, sixd_to_matrix, transpose, unit
from posewright.motion.skeleton import BODY_JOINT_COUNT, HIP_JOINTS, MIRROR, indices
from posewright.networks.layers import sigmoid
from posewright.networks.temporal import TemporalNetwork
from posewright.solving.body.by_relief import deepened, ray_shifts
from posewright.solving.body.features import CameraSteps, FeatureMaker, Features
from posewright.solving.body.lifter_outputs import LANDMARK_OF_JOINT, SUPPORT_JOINTS, decode
from posewright.solving.body.track import LandmarkTrack
from posewright.tracking import body_landmarks as marks
from posewright.weights import load_weights

FLIP = np.array([-1.0, 1.0, 1.0])
_SURELY_FREE_AND_PLANTED = (0.15, 0.7)
_OTHER_SUPPORT = [SUPPORT_JOINTS.index(MIRROR[joint]) for joint in SUPPORT_JOINTS]
_HIPS = list(indices(HIP_JOINTS))
_RELIEF_SMOOTHING = 2.0  # frames
_SHORTEST = 24  # frames; the network never saw a shorter clip, so a photo is held this long


@dataclass(frozen=True, eq=False)
class Lifted:
    """Each frame's estimate in the camera's axes, in metres on a body of average stature."""

    joints: np.ndarray  # (T, 22, 3) from the middle of the hips
    joint_spread: np.ndarray  # (T, 22) expected error
    rays: np.ndarray  # (T, 22, 2): x / z and y / z of each joint
    ray_spread: np.ndarray  # (T, 22) expected error, in metres across the ray
    rotations: np.ndarray  # (T, 22, 3, 3)
    hips: np.ndarray  # (T, 3)
    velocity: np.ndarray  # (T, 3) of the hips since the last frame, m/s
    up: np.ndarray  # (T, 3)
    contacts: np.ndarray  # (T, 4) 0..1
    proportions: np.ndarray  # (T, 8) log of each part over the average body's
    supports: np.ndarray  # (T, 9) 0..1: each of SUPPORT_JOINTS rests on the floor
    grips: np.ndarray  # (T, 2) 0..1: each hand is still in the world

    def __len__(self) -> int:
        return len(self.hips)

    def __getitem__(self, frames: slice) -> "Lifted":
        return Lifted(*(values[frames] for values in vars(self).values()))


def lift(track: LandmarkTrack, cameras: CameraPath, up: np.ndarray | None = None) -> Lifted:
    """The mean for the track and its mirror image. Knowing `up` settles how far the body leans to the camera."""
    up = np.zeros(3) if up is None else up
    if margin := max(_SHORTEST - len(track), 0) // 2:
        held = np.arange(-margin, len(track) + margin).clip(0, len(track) - 1)
        return lift(track[held], cameras[held], up[held] if up.ndim > 1 else up)[margin:-margin]
    steps = cameras.steps() if len(cameras) > 1 else None
    mirrored_steps = steps and (steps[0] * np.outer(FLIP, FLIP), steps[1] * FLIP)
    with ThreadPoolExecutor(1) as beside:
        mirrored = beside.submit(_lift_once, _mirrored_track(track, cameras), up * FLIP, cameras, mirrored_steps)
        direct = _lift_once(track, up, cameras, steps)
    return _with_relief(_mean(direct, mirror_image(mirrored.result())), track, cameras, _RELIEF_SMOOTHING)


def planted(contacts: np.ndarray) -> np.ndarray:
    """How surely the feet are planted: the lifter's `contacts`, with its doubt near either end taken away."""
    return np.interp(contacts, _SURELY_FREE_AND_PLANTED, [0, 1])


class CausalLifter:
    def __init__(self, camera: Camera) -> None:
        self._cameras = CameraPath.of(camera)
        self._features = _feature_maker(self._cameras)
        self._network = TemporalNetwork(load_weights("lifter"), "causal.", carry_on=True)

    def __call__(self, frames: LandmarkTrack, up: np.ndarray | None, step: CameraSteps | None = None) -> Lifted:
        """The last of the next few `frames`, with the sum of their velocities. The camera makes `step` in each."""
        features = self._features(frames, np.zeros(3) if up is None else up, step)
        lifted = _lifted(self._network(features.values), features)
        last = replace(lifted[-1:], velocity=lifted.velocity.sum(0, keepdims=True))
        return _with_relief(last, frames[-1:], self._cameras, 0.0)


def _with_relief(lifted: Lifted, track: LandmarkTrack, cameras: CameraPath, smoothing: float) -> Lifted:
    shifts = ray_shifts(lifted.rays, lifted.ray_spread, cameras, track, smoothing)
    moves = np.pad(shifts * (lifted.hips[:, None] + lifted.joints)[..., 2:], [(0, 0), (0, 0), (0, 1)])
    of_hips = moves[:, _HIPS].mean(1)
    joints, hips = lifted.joints + moves - of_hips[:, None], lifted.hips + of_hips
    joints = deepened(joints, lifted.joint_spread, hips, track, smoothing)
    return replace(lifted, joints=joints, rays=lifted.rays + shifts, hips=hips)


def _lift_once(track: LandmarkTrack, up: np.ndarray, cameras: CameraPath, steps: CameraSteps | None) -> Lifted:
    features = _feature_maker(cameras)(track, up, steps)
    return _lifted(_network("whole")(_network("causal").hidden(features.values)), features)


def _mirrored_track(track: LandmarkTrack, cameras: CameraPath) -> LandmarkTrack:
    pixels = (track.pixels - cameras.centre) * FLIP[:2] + cameras.centre
    return replace(track, pixels=pixels, world=track.world * FLIP).reordered(np.array(marks.MIRROR))


def mirror_image(lifted: Lifted) -> Lifted:
    other = MIRROR[:BODY_JOINT_COUNT]
    return Lifted(
        joints=lifted.joints[:, other] * FLIP,
        joint_spread=lifted.joint_spread[:, other],
        rays=lifted.rays[:, other] * FLIP[:2],
        ray_spread=lifted.ray_spread[:, other],
        rotations=lifted.rotations[:, other] * np.outer(FLIP, FLIP),
        hips=lifted.hips * FLIP,
        velocity=lifted.velocity * FLIP,
        up=lifted.up * FLIP,
        contacts=lifted.contacts[:, [1, 0, 3, 2]],
        proportions=lifted.proportions,
        supports=lifted.supports[:, _OTHER_SUPPORT],
        grips=lifted.grips[:, ::-1],
    )


def _mean(first: Lifted, second: Lifted) -> Lifted:
    mean = Lifted(*((one + other) / 2 for one, other in zip(vars(first).values(), vars(second).values())))
    return replace(mean, rotations=sixd_to_matrix(matrix_to_sixd(mean.rotations)), up=unit(mean.up))


def _network(part: str) -> TemporalNetwork:
    return TemporalNetwork(load_weights("lifter"), f"{part}.")


def _feature_maker(cameras: CameraPath) -> FeatureMaker:
    return FeatureMaker(np.array(cameras.size), cameras.focals, np.array(cameras.centre))


def _lifted(raw: np.ndarray, features: Features) -> Lifted:
    parts = decode(raw.astype(float), LANDMARK_OF_JOINT @ features.points)
    to_camera, scale = transpose(features.to_view), features.scale
    image = parts["image"] * scale[:, None, None]
    rays = np.concatenate([image, np.ones_like(image[..., :1])], -1)
    hips = rays[:, 1:3].mean(1) * (np.exp(parts["distance"]) / scale)[:, None]
    rays = rays @ features.to_view
    return Lifted(
        joints=parts["joints"] @ features.to_view,
        joint_spread=np.exp(parts["joint_spread"].clip(-6, 0)),
        rays=rays[..., :2] / np.maximum(rays[..., 2:], 0.1),
        ray_spread=np.exp(parts["image_spread"].clip(-6, 0)),
        rotations=to_camera[:, None] @ sixd_to_matrix(parts["rotations"]),
        hips=rotate(to_camera, hips),
        velocity=rotate(to_camera, parts["velocity"]),
        up=rotate(to_camera, unit(parts["up"])),
        contacts=sigmoid(parts["contacts"]),
        proportions=parts["proportions"],
        supports=sigmoid(parts["supports"]),
        grips=sigmoid(parts["grips"]),
    )
