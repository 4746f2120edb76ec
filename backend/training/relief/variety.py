"""What keeps the relief network from leaning on the renderer's habits: odd poses, folds, any light, poor pictures."""

from dataclasses import replace

import cv2
import numpy as np

from posewright.motion import proportions
from posewright.motion.camera import Camera
from posewright.motion.kinematics import forward
from posewright.motion.rotations import axis_angle_to_matrix, matrix_to_axis_angle, unit
from training.body_mesh import BodyMesh
from training.lifter.motions import Motion
from training.lifter.variation import ANKLES, COLLARS, ELBOWS, HEAD, KNEES, SHOULDERS, SPINE, THIGHS, turn
from training.renderer import Light

_CONTORTED, _CRUMPLED, _ODD_LIGHT = 0.4, 0.6, 0.35  # shares
_SMALL, _SMEARED, _COMPRESSED = 0.45, 0.25, 0.5  # shares of the worn pictures
_LOOSE_DEGREES = ((SPINE + COLLARS, 6), (THIGHS + ANKLES + HEAD, 13), (SHOULDERS, 20))
_PELVIS_DEGREES = 7
_HINGES = np.array([[1.0, 0, 0], [1, 0, 0], [0, -1, 0], [0, 1, 0]])  # of the knees and the elbows
_HINGE_SPREAD, _MOST_BENT = 0.3, 2.5  # radians
_FOLD_WAVES = 45  # radians a metre
_LONGEST_SMEAR = 7  # pixels


def contorted(random: np.random.Generator, pose: Motion) -> Motion:
    """Now and then, away from any recorded pose. The lifter knows what is usual; the relief should say what is seen."""
    if random.random() > _CONTORTED:
        return pose
    local = pose.local.copy()
    for loose, degrees in _LOOSE_DEGREES:
        turn(local, loose, random.normal(0, degrees, (len(loose), 3)))
    sway = axis_angle_to_matrix(np.radians(random.normal(0, _PELVIS_DEGREES, 3)))
    local[:, 0], local[:, 1:4] = local[:, 0] @ sway, sway.T @ local[:, 1:4]
    bends = (matrix_to_axis_angle(local[0, KNEES + ELBOWS]) * _HINGES).sum(1)
    wanted = (bends + random.normal(0, _HINGE_SPREAD, len(bends))).clip(np.minimum(bends, 0), _MOST_BENT)
    local[0, KNEES + ELBOWS] = axis_angle_to_matrix((wanted - bends)[:, None] * _HINGES) @ local[0, KNEES + ELBOWS]
    world, joints = forward(local, pose.joints[:, 0], proportions.skeleton(pose.scales))
    return replace(pose, local=local, world=world, joints=joints)


def crumpled(random: np.random.Generator, body: BodyMesh) -> BodyMesh:
    """With folds, so that shading is a less exact sign of which way a limb faces."""
    if random.random() > _CRUMPLED:
        return body
    waves = np.sin(body.vertices @ random.normal(0, _FOLD_WAVES, (3, 9)) + random.uniform(0, 7, 9))
    normals = unit(body.normals + random.uniform(0.05, 0.3) * waves.reshape(-1, 3, 3).sum(-1))
    return replace(body, normals=np.asfortranarray(normals, np.float32))


def any_light(random: np.random.Generator, camera: Camera) -> Light:
    """Also from overhead, from behind, or from all round."""
    light = Light.random(random, camera)
    if random.random() > _ODD_LIGHT:
        return light
    direct = random.uniform(0.1, 1.2)
    towards = unit(random.normal(0, 0.7, 3) + np.array([0, 0, 0.9]))
    return Light(towards, direct * light.colour, (1.5 - 0.5 * direct) * light.ambient)


def worn(random: np.random.Generator, picture: np.ndarray) -> np.ndarray:
    """As real footage often has a performer: small, smeared by motion, and compressed."""
    size = len(picture)
    side = round(size * random.uniform(0.4, 0.9)) if random.random() < _SMALL else size
    picture = cv2.resize(np.ascontiguousarray(picture), (side, side))
    if random.random() < _SMEARED:
        length = int(random.integers(2, _LONGEST_SMEAR))
        picture = cv2.blur(picture, (length, 1) if random.random() < 0.5 else (1, length))
    if random.random() < _COMPRESSED:
        packed = cv2.imencode(".jpg", picture, [cv2.IMWRITE_JPEG_QUALITY, int(random.integers(25, 85))])[1]
        picture = np.asarray(cv2.imdecode(packed, cv2.IMREAD_COLOR))
    return cv2.resize(picture, (size, size))
