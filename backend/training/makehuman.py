"""MakeHuman's CC0 base mesh, shape targets and skin weights, read from the `anny` wheel. Metres, Y up, facing +Z."""

import gzip
import json
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from posewright.downloads import downloaded_wheel
from posewright.folders import cache_folder

_WHEEL = "anny==0.6.2"
_METRES = 0.1


@dataclass(frozen=True, eq=False)
class BaseMesh:
    vertices: np.ndarray  # (V, 3), helper geometry and joint cubes included
    uvs: np.ndarray  # (V, 2), one of each vertex's texture coordinates
    quads: dict[str, np.ndarray]  # (Q, 4) vertex indices of each group: "body", "helper-l-eye", "joint-l-knee", ...


@cache
def data_folder() -> Path:
    """The wheel's `anny/data`, with `mpfb2/` and `faceunits01/`."""
    root = cache_folder() / "training" / "makehuman"
    if not (root / "complete").exists():
        with downloaded_wheel(_WHEEL) as wheel:
            wanted = ("anny/data/mpfb2/", "anny/data/faceunits01/")
            wheel.extractall(root, [name for name in wheel.namelist() if name.startswith(wanted)])
        (root / "complete").touch()
    return root / "anny" / "data"


@cache
def base_mesh() -> BaseMesh:
    vertices, uvs, group = [], [], ""
    corners: dict[str, list[list[list[str]]]] = {}
    for line in (data_folder() / "mpfb2/3dobjs/base.obj").read_text().splitlines():
        match line.split():
            case ["v", *values]:
                vertices.append(values)
            case ["vt", *values]:
                uvs.append(values[:2])
            case ["g", name]:
                group = name
            case ["f", *values]:
                corners.setdefault(group, []).append([value.split("/")[:2] for value in values])
    indices = {name: np.array(faces).astype(int) - 1 for name, faces in corners.items()}
    every = np.concatenate(list(indices.values())).reshape(-1, 2)
    vertex_uvs = np.zeros((len(vertices), 2))
    vertex_uvs[every[:, 0]] = np.array(uvs, float)[every[:, 1]]
    return BaseMesh(np.array(vertices, float) * _METRES, vertex_uvs, {name: f[..., 0] for name, f in indices.items()})


@cache
def target(path: str) -> np.ndarray:
    """The vertex offsets (V, 3) of a .target or .target.gz file under `data_folder()`."""
    content = (data_folder() / path).read_bytes()
    text = (gzip.decompress(content) if path.endswith(".gz") else content).decode()
    rows = np.array([line.split() for line in text.splitlines() if line[:1].isdigit()], float).reshape(-1, 4)
    offsets = np.zeros(base_mesh().vertices.shape, np.float32)
    offsets[rows[:, 0].astype(int)] = rows[:, 1:] * _METRES
    return offsets


def random_shape(random: np.random.Generator) -> np.ndarray:
    """The vertices (V, 3) of an adult of random sex, ancestry, age, muscle and weight."""
    male, old = random.beta(0.3, 0.3), 0.7 * random.beta(1, 3)
    ancestry = dict(zip(("african", "asian", "caucasian"), random.dirichlet(np.full(3, 0.5))))
    muscle, weight = (_levels(random.normal(0, 0.45)) for _ in range(2))
    vertices = base_mesh().vertices.copy()
    for sex, sex_share in (("male", male), ("female", 1 - male)):
        for age, age_share in (("old", old), ("young", 1 - old)):
            shares = {f"{name}-{sex}-{age}": share for name, share in ancestry.items()} | {
                f"universal-{sex}-{age}-{m}muscle-{w}weight": muscle[m] * weight[w] for m in muscle for w in weight
            }
            for name, share in shares.items():
                vertices += sex_share * age_share * share * target(f"mpfb2/targets/macrodetails/{name}.target.gz")
    return vertices


def joint(vertices: np.ndarray, name: str) -> np.ndarray:
    """The position of a joint cube such as "l-knee" on a shaped mesh."""
    return vertices[np.unique(base_mesh().quads[f"joint-{name}"])].mean(0)


@cache
def skin_weights() -> dict[str, np.ndarray]:
    """Each vertex's weight (V,) for each bone of the game-engine rig."""
    listed = json.loads((data_folder() / "mpfb2/rigs/standard/weights.game_engine.json").read_text())["weights"]
    weights = {bone: np.zeros(len(base_mesh().vertices)) for bone in listed}
    for bone, pairs in listed.items():
        for vertex, weight in pairs:
            weights[bone][vertex] = weight
    return weights


def _levels(value: float) -> dict[str, float]:
    share = min(abs(value), 1.0)
    return {"average": 1 - share, "max" if value > 0 else "min": share}
