"""Skin, a face, hair and clothes for a MakeHuman body, as vertex colours and a swelling of its surface."""

import numpy as np

from posewright.motion.skeleton import INDEX, NAMES
from training import makehuman

_LIGHT_SKIN, _DARK_SKIN = np.array([0.95, 0.76, 0.66]), np.array([0.33, 0.2, 0.13])
_LOOSE = 0.25  # the share of bodies in baggy clothes


def dress(
    random: np.random.Generator, vertices: np.ndarray, normals: np.ndarray, weights: np.ndarray, pivots: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The dressed vertices and their colours."""

    def part(*words: str) -> np.ndarray:
        return weights[:, [any(word in name for word in words) for name in NAMES]].sum(1) > 0.5

    def wear(where: np.ndarray, thickness: np.ndarray | float) -> None:
        colours[where] = _cloth(random, vertices[where])
        swelling[where] = np.broadcast_to(thickness, len(vertices))[where]

    looseness = 2.5 if random.random() < _LOOSE else 1.0
    skin = _LIGHT_SKIN + random.beta(1, 1.6) * (_DARK_SKIN - _LIGHT_SKIN) + random.normal(0, 0.015, 3)
    colours, swelling = np.tile(skin, (len(vertices), 1)), np.zeros(len(vertices))
    height, hips, ankles = vertices[:, 1], pivots[INDEX["left_hip"], 1], pivots[INDEX["left_ankle"], 1]
    trunk = part("pelvis", "spine", "collar", "hip", "knee", "ankle", "foot")
    waist = hips + random.uniform(0.0, 0.14)

    hem = ankles + (hips - ankles) * random.choice([0.03, 0.03, 0.03, 0.3, 0.6, 0.8])
    wear(
        trunk & (height < waist) & (height > hem),
        random.exponential(0.012 * looseness) * np.interp(height, [hem, hips], [1.5, 0.6]),
    )
    if random.random() < 0.9:
        shoulder, wrist = pivots[INDEX["left_shoulder"], 0], pivots[INDEX["left_wrist"], 0]
        cuff = shoulder + (wrist - shoulder) * random.choice([0.0, 0.35, 0.35, 0.7, 0.95, 0.95])
        sleeves = part("shoulder", "elbow") & (np.abs(vertices[:, 0]) < cuff)
        wear(
            trunk & (height >= waist + random.choice([0, 0, 0, 0, 0.15])) | sleeves,
            random.exponential(0.009 * looseness),
        )
    if random.random() < 0.8:
        wear(height < ankles + 0.02, 0.008)
    _paint_head(random, vertices, part("head"), colours, swelling)
    return vertices + normals * swelling.clip(0, 0.04 * looseness**0.5)[:, None], colours.clip(0, 1)


def _cloth(random: np.random.Generator, points: np.ndarray) -> np.ndarray:
    """Plain, striped or blotched, with soft shading that reads as folds."""
    first, second = random.beta(0.8, 1.2, (2, 1)) + random.normal(0, random.choice([0.03, 0.2]), (2, 3))
    waves = np.sin(points @ random.normal(0, 35, (3, 6)) + random.uniform(0, 7, 6))
    pattern = waves[:, : random.integers(1, 4)].mean(1) > random.choice([2, 2, 0.6, 0])
    return np.where(pattern[:, None], second, first).clip(0.04, 1) * (1 + 0.2 * waves.mean(1, keepdims=True))


def _paint_head(
    random: np.random.Generator, vertices: np.ndarray, head: np.ndarray, colours: np.ndarray, swelling: np.ndarray
) -> None:
    eye = makehuman.joint(vertices, "l-eye")
    across, up, ahead = (np.column_stack([np.abs(vertices[:, 0]), vertices[:, 1:]]) - eye).T
    hair = np.array([1.0, 0.78, 0.55]) * random.beta(0.8, 2.5) + 0.03
    front = head & (ahead > -0.01)
    colours[front & (np.hypot((across + eye[0]) / 0.025, (up + 0.068) / 0.009) < 1)] *= [0.85, 0.55, 0.55]
    colours[front & (np.hypot(across / 0.024, (up - 0.02) / 0.006) < 1)] = hair * 0.6
    eyeballs = np.unique([makehuman.base_mesh().quads[f"helper-{side}-eye"] for side in "lr"])
    colours[eyeballs] = np.where(np.hypot(across, up)[eyeballs, None] < 0.009, 0.06, 0.8)
    hairline = np.interp(ahead, [-0.11, -0.06, -0.01], [-random.uniform(0.05, 0.11), 0.01, random.uniform(0.04, 0.06)])
    if random.random() < 0.92:
        covered = head & (up > hairline)
        colours[covered], swelling[covered] = hair, random.uniform(0.003, 0.025)
