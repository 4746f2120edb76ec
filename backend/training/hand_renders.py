"""Rendered hands with exact truth, spoilt as video spoils them, and what the hand network reads in each."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import cv2
import numpy as np

from posewright.evidence.crop import Crop
from posewright.evidence.hand_landmarks import crop_around
from posewright.files import atomic_path
from posewright.folders import cache_folder
from posewright.motion import hand_anatomy
from posewright.motion.camera import Camera
from posewright.motion.rotations import axis_angle_to_matrix, quaternion_to_matrix
from posewright.motion.skeleton import FINGERS, INDEX, JOINT_COUNT, PARENTS
from posewright.perception.hands.network import HandNetwork
from posewright.perception.runtime.network import Runtime
from training.body_mesh import BodyMesh, random_body
from training.hand_shapes import landmarks, random_shape
from training.renderer import Light, Renderer, over, random_background

SHARD = 3000
SIZE = 224
FOCAL = 1000.0
_ELBOW, _WRIST = INDEX["left_elbow"], INDEX["left_wrist"]
_PARENTS = list(PARENTS[FINGERS[0]])
_LEVEL = np.array([[1.0, 0.0, 0.0], [0.0, 0.0, -1.0], [0.0, 1.0, 0.0]])  # a camera that looks along the world's Y
_CAMERA = Camera((SIZE, SIZE), FOCAL, (0.0, 0.0), _LEVEL)
_WHOLE = Crop(SIZE / 2, SIZE / 2, SIZE)


@dataclass(frozen=True, eq=False)
class PosedHand:
    """A left hand in the camera's axes."""

    angles: np.ndarray
    offsets: np.ndarray  # (15, 3) of this hand's finger joints
    palm: np.ndarray
    forearm: np.ndarray
    wrist: np.ndarray


def random_arm(random: np.random.Generator) -> BodyMesh:
    body = random_body(random)
    part = body.weights[:, [_ELBOW, _WRIST, *range(JOINT_COUNT)[FINGERS[0]]]].sum(1) > 0.5
    return body.keeping(np.where(part, np.arange(len(part)), -1))


def random_pose(random: np.random.Generator, arm: BodyMesh, angles: np.ndarray) -> PosedHand:
    offsets = (arm.rest_joints[FINGERS[0]] - arm.rest_joints[_PARENTS]).reshape(5, 3, 3)
    offsets[:, 1:] *= np.exp(random.normal(0.03, 0.06) + random.normal(0, 0.03, (5, 1, 1)))
    offsets[:, 0] *= np.exp(random.normal(0, [0.04, 0.0, 0.06]))
    while True:
        forearm = quaternion_to_matrix(random.normal(size=4))
        if forearm[2, 0] < 0.45 or random.random() < 0.25:  # a hand seldom points away from a camera that sees it
            break
    cock = np.radians(np.clip(random.normal([0, 3, 8], [15, 15, 28]), [-40, -30, -70], [40, 40, 70]))
    palm = forearm @ axis_angle_to_matrix(cock)
    wrist = np.array([0, 0, np.exp(random.uniform(np.log(0.5), np.log(4)))]) - 0.08 * palm[:, 0]
    return PosedHand(angles, offsets.reshape(15, 3), palm, forearm, wrist)


def draw(renderer: Renderer, arm: BodyMesh, hand: PosedHand, crop: Crop, light: Light) -> np.ndarray:
    world, positions = np.tile(hand.forearm, (JOINT_COUNT, 1, 1)), np.tile(hand.wrist, (JOINT_COUNT, 1))
    positions[:_WRIST] += (arm.rest_joints[:_WRIST] - arm.rest_joints[_WRIST]) @ hand.forearm.T
    world[_WRIST] = hand.palm
    for joint, local, offset in zip(range(JOINT_COUNT)[FINGERS[0]], hand_anatomy.rotations(hand.angles), hand.offsets):
        parent = PARENTS[joint]
        world[joint], positions[joint] = world[parent] @ local, positions[parent] + world[parent] @ offset
    vertices, normals = arm.pose(_LEVEL.T @ world, positions @ _LEVEL)
    return renderer.draw(vertices, normals, arm.colours, arm.triangles, _CAMERA, crop, light)


def true_crop(hand: PosedHand) -> Crop:
    points = landmarks(hand.angles, hand.offsets, hand.palm) + hand.wrist
    return crop_around(FOCAL * points[:, :2] / points[:, 2:])


def shard(seed: int, recorded: np.ndarray) -> dict[str, np.ndarray]:
    """SHARD samples as arrays. They are kept in the cache, so a second training run starts at once."""
    path = cache_folder() / "training" / "hands" / f"{seed}.npz"
    if not path.exists():
        rows = list(islice(_samples(seed, recorded), SHARD))
        arrays: dict[str, Any] = {key: np.array([row[key] for row in rows], np.float32) for key in rows[0]}
        with atomic_path(path) as scratch:
            np.savez(scratch, **arrays)
    with np.load(path) as stored:
        return dict(stored)


def _samples(seed: int, recorded: np.ndarray) -> Iterator[dict[str, np.ndarray | float]]:
    """Without end: one hand's truth and reading. `pixels` and `depth` are for a focal length of 1."""
    random, renderer = np.random.default_rng(seed), Renderer(SIZE)
    networks = [HandNetwork(Runtime(), lite=lite) for lite in (False, True)]
    while True:
        arm, neighbour = random_arm(random), np.zeros((SIZE, SIZE, 4), np.uint8)
        scenery = random_background(random, (3 * SIZE, 3 * SIZE))
        for _ in range(80):
            hand = random_pose(random, arm, random_shape(random, recorded))
            crop = true_crop(hand)
            x, y = crop.centre + random.normal(0, 0.04 * crop.side, 2)
            crop = Crop(x, y, crop.side * np.exp(random.normal(0.03, 0.1)), crop.angle + random.normal(0, 0.17))
            drawn = draw(renderer, arm, hand, crop, Light.random(random, _CAMERA))
            side = np.exp(random.uniform(np.log(52), np.log(320)))
            picture, neighbour = _spoil(random, _compose(random, drawn, neighbour, scenery), side), drawn

            lite, mirrored = random.integers(2, size=2)
            seen = networks[lite].read(cv2.flip(picture, 1) if mirrored else picture, _WHOLE)
            if mirrored:
                pixels, world = seen.pixels * [-1, 1] + [SIZE - 1, 0], seen.world * [-1, 1, 1]
                seen = replace(seen, pixels=pixels, world=world, rightness=1 - seen.rightness)
            if seen.score > 0.25:
                points = crop.to_frame(np.column_stack([seen.pixels, seen.depth]), SIZE) / FOCAL
                reading = {"pixels": points[:, :2], "depth": points[:, 2], "world": seen.world @ crop.turn.T}
                facts = {"score": seen.score, "rightness": seen.rightness, "zoom": side / crop.side * FOCAL}
                yield vars(hand) | reading | facts | {"lite": float(lite)}


def _compose(random: np.random.Generator, drawn: np.ndarray, neighbour: np.ndarray, scenery: np.ndarray) -> np.ndarray:
    """The hand among clutter: at times before skin, beside another hand, behind a thing or at the frame's edge."""
    x, y = random.integers(2 * SIZE, size=2)
    picture = scenery[y : y + SIZE, x : x + SIZE].copy()
    if random.random() < 0.2:
        skin = np.array(cv2.mean(drawn, np.ascontiguousarray(drawn[..., 3]))[:3]) * random.uniform(0.7, 1.15)
        cv2.circle(picture, random.integers(SIZE, size=2).tolist(), int(random.integers(50, 110)), skin.tolist(), -1)
    layers = [drawn]
    if random.random() < 0.15:
        heading, distance = random.uniform(0, 2 * np.pi), random.uniform(0.25, 0.5) * SIZE
        x, y = _WHOLE.centre + distance * np.array([np.cos(heading), np.sin(heading)])
        moved = Crop(x, y, SIZE, random.normal(0, 1)).cut(cv2.flip(neighbour, 1), SIZE, cv2.BORDER_CONSTANT)
        layers.insert(int(random.random() < 0.3), moved)
    for layer in layers:
        picture = over(layer, picture)
    if random.random() < 0.08:
        heading, colour = random.uniform(0, 2 * np.pi), random.uniform(0, 220, 3) * (random.random() < 0.5)
        centre = _WHOLE.centre + random.uniform(1.05, 1.3) * SIZE * np.array([np.cos(heading), np.sin(heading)])
        cv2.circle(picture, centre.astype(int).tolist(), SIZE, colour.tolist(), -1)
    return picture


def _spoil(random: np.random.Generator, picture: np.ndarray, side: float) -> np.ndarray:
    """As if the crop were `side` pixels across in a blurred, noisy, compressed frame."""
    size = min(round(side), SIZE)
    picture = cv2.resize(picture, (size, size), interpolation=cv2.INTER_AREA)
    if random.random() < 0.25 and (reach := round(min(random.exponential(0.025), 0.1) * size)):
        kernel, heading = np.zeros((2 * reach + 1, 2 * reach + 1), np.float32), random.uniform(0, np.pi)
        end = np.round(reach * np.array([np.cos(heading), np.sin(heading)])).astype(int)
        cv2.line(kernel, (reach - end).tolist(), (reach + end).tolist(), [1.0])
        picture = cv2.filter2D(picture, -1, kernel / kernel.sum())
    picture = cv2.GaussianBlur(picture, (0, 0), random.uniform(0.25, 0.8))
    noise = random.standard_normal((size, size, 1), np.float32) * np.float32(random.exponential(1.5))
    picture = (picture + noise).clip(0, 255).astype(np.uint8)
    packed = cv2.imencode(".jpg", picture, [cv2.IMWRITE_JPEG_QUALITY, int(random.integers(50, 98))])[1]
    return cv2.resize(np.asarray(cv2.imdecode(packed, cv2.IMREAD_COLOR)), (SIZE, SIZE))
