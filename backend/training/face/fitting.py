"""Training one region's network on rendered people."""

import numpy as np
import torch

from posewright.evidence.face_landmarks import MIRROR
from posewright.motion.arkit import FACE_SHAPES
from posewright.motion.rotations import matrix_to_axis_angle, transpose
from posewright.scene.face import regions
from posewright.scene.face.controls import SHAPE, SIDES
from posewright.scene.face.regions import Region
from training.face.head_mesh import face_regions, unit_shapes
from training.face.samples import NEUTRALS, People, features_of
from training.loop import optimise
from training.temporal import TemporalNetwork, block_matrices

_BATCH = 256
_LIP_WEIGHT = 3.0
# Real faces differ from ours in the fine detail of their landmarks, so the networks must not lean on it.
_NOISE, _IDENTITY_NOISE = 0.2, 0.3


def with_mirrors(people: People) -> People:
    swapped = [SHAPE[name.replace("Left", "#").replace("Right", "Left").replace("#", "Right")] for name in FACE_SHAPES]
    flip = np.array([-1, 1, 1], np.float32)
    mirrors = people | {
        "shape": people["shape"][:, :, MIRROR] * flip,
        "eyes": people["eyes"][:, :, ::-1],
        "weights": people["weights"][..., swapped],
        **{name: people[name] * np.outer(flip, flip) for name in ("rotation", "head")},
    }
    return {name: np.concatenate([people[name], mirrors[name]]) for name in people}


def fit(region: Region, people: People, average: np.ndarray, steps: int) -> TemporalNetwork:
    """`people` include their mirror images, so the left eye stands for both."""
    torch.manual_seed(0)
    random = np.random.default_rng(0)
    columns = np.atleast_2d(region.columns)[0]
    seen, truth, average = features_of(people)[..., columns], _truth(region, people), average[columns]
    usable = (people["score"] > 0.5) & np.isfinite(seen).all(-1)
    cases = np.argwhere(usable & usable[:, :NEUTRALS].all(1, keepdims=True))
    floor = torch.where(torch.from_numpy(region.signed), -torch.inf, 0.0)
    cost = torch.from_numpy(_cost(region))

    width = 96 if region is regions.MOUTH else 48
    model = TemporalNetwork(2 * len(columns) + 1, len(region.outputs), width, [(0,), (0,)])

    def loss_at(_step: int) -> torch.Tensor:
        person, picture = cases[random.integers(len(cases), size=_BATCH)].T
        share = random.random((_BATCH, 1), np.float32)
        neutral = share * seen[person, 0] + (1 - share) * seen[person, 1]
        trust = random.uniform(-0.5, 2.2, (_BATCH, 1)).clip(0, 1).astype(np.float32)
        # A person's own build, mixed with a little of the difference between two others.
        others = seen[cases[random.integers(len(cases), size=(2, _BATCH)), 0], 0]
        build = 0.4 * (others[0] - others[1]) + _IDENTITY_NOISE * random.standard_normal(neutral.shape, np.float32)
        build[:, :3] = 0
        if region is regions.SKULL:
            build *= 0.3  # build and view are much alike
        noisy = seen[person, picture] + build + _NOISE * random.standard_normal(neutral.shape, np.float32)
        said = model(torch.from_numpy(regions.network_input(noisy, neutral + build, average, trust)))
        wanted = torch.from_numpy(truth[person, picture])
        # Outputs are clipped, so going past a limit that the truth is at costs nothing.
        past = ((wanted <= floor) & (said < floor)) | ((wanted == 1) & (said > 1)) | wanted.isnan()
        error = torch.where(past, 0.0, said - wanted.nan_to_num())
        return ((error @ cost) * error).sum(-1).add(0.01).sqrt().mean()

    optimise(model, loss_at, steps, matrices=block_matrices(model), rate=3e-3, decay=0.3)
    return model


def _truth(region: Region, people: People) -> np.ndarray:
    if region is regions.SKULL:
        return regions.SKULL_UNITS * matrix_to_axis_angle(transpose(people["rotation"]) @ people["head"]).astype(
            np.float32
        )
    weights = dict(zip(FACE_SHAPES, np.moveaxis(people["weights"], -1, 0)))
    hidden = np.where(weights["eyeBlinkLeft"] > 0.7, np.float32("nan"), np.float32(0))
    weights["outwards"] = weights["eyeLookOutLeft"] - weights["eyeLookInLeft"] + hidden
    weights["upwards"] = weights["eyeLookUpLeft"] - weights["eyeLookDownLeft"] + hidden
    return np.stack([weights[name if name in weights else name + SIDES[0]] for name in region.outputs], -1)


def _cost(region: Region) -> np.ndarray:
    """The quadratic form of the loss. For the mouth, half of it is the error of the mesh, with extra on the lips."""
    plain = np.eye(len(region.outputs), dtype=np.float32)
    if region is not regions.MOUTH:
        return plain
    offsets = unit_shapes()[[SHAPE[name] for name in region.outputs]]
    offsets[:, face_regions()[1]] *= np.sqrt(_LIP_WEIGHT)
    on_mesh = np.tensordot(offsets, offsets, ((1, 2), (1, 2)))
    return (plain + on_mesh / np.median(np.diag(on_mesh)) / 2).astype(np.float32)
