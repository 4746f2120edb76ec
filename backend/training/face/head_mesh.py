"""A random MakeHuman head that takes ARKit's weights, with eyeballs, lashes and teeth."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import sparse

from posewright.motion.arkit import FACE_SHAPES
from posewright.motion.rotations import axis_angle_to_matrix, unit
from posewright.scene.face.controls import SHAPE, SIDES, joint_poses
from training import makehuman
from training.face import paint

_LOWEST, _REARMOST = 0.555, -0.005  # of the base mesh's vertices that a camera in front can see
_GROUPS = ("body", "helper-tongue", "helper-l-eyelashes-2", "helper-r-eyelashes-2")
_FEATURE_FOLDERS = ("eyes", "eyebrows", "mouth", "nose", "chin", "cheek", "head", "forehead")
_LID_SHAPES = ("eyeSquint", "eyeWide", "eyeLookUp", "eyeLookDown")
# Real faces move further than MakeHuman's units, and each in its own way: a shape, another added to it, and how much.
_MANNERS = (
    ("mouthSmile", "mouthDimple", 0.0, 0.7),
    ("mouthSmile", "mouthStretch", 0.0, 0.4),
    ("mouthSmile", "browDown", 0.0, 0.5),
    ("eyeBlink", "browDown", 0.0, 0.45),
    ("mouthUpperUp", "mouthUpperUp", 0.1, 0.6),
    ("mouthLowerDown", "mouthLowerDown", 0.3, 1.1),
    ("mouthPucker", "mouthPucker", 0.0, 0.3),
    ("browInnerUp", "browInnerUp", 0.2, 0.5),
    ("browOuterUp", "browOuterUp", 0.1, 0.3),
)
_EYE_RINGS = np.radians([0, 9, 11, 21, 25, 27, 42, 58, 75, 100])  # from the pupil's centre
_EYE_SEGMENTS, _TOOTH_COLUMNS = 14, 37


@dataclass(frozen=True, eq=False)
class HeadMesh:
    """Metres from between the eyes, Y up and facing +Z. The eyeballs' vertices come last."""

    vertices: np.ndarray  # (V, 3)
    shapes: np.ndarray  # (52, V, 3)
    colours: np.ndarray  # (V, 3)
    eye_centres: np.ndarray  # (2, 3)

    def pose(self, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Vertices and normals."""
        applied = weights.astype(np.float32)
        for side in SIDES:  # a shut lid can shut no further
            applied[[SHAPE[name + side] for name in _LID_SHAPES]] *= 1 - weights[SHAPE["eyeBlink" + side]]
        used = np.flatnonzero(applied)
        vertices = self.vertices + np.tensordot(applied[used], self.shapes[used], 1)
        balls = vertices[-2 * len(_EYE_RINGS) * _EYE_SEGMENTS :].reshape(2, -1, 3)
        centres = self.eye_centres[:, None]
        balls[:] = (balls - centres) @ axis_angle_to_matrix(-joint_poses(weights)[1:]) + centres
        first, second, third, fourth = vertices[quads().T]
        return vertices, unit(_quads_at_vertices() @ np.cross(third - first, fourth - second))


def random_head(random: np.random.Generator) -> HeadMesh:
    whole = makehuman.random_shape(random)
    for targets in _feature_targets():
        if random.random() < 0.25:
            amount = min(abs(random.normal(0, 0.28)), 0.7)
            for path in targets:
                whole += amount * makehuman.target(path)
    helpers = [whole[_group(f"helper-{side}-eye")] for side in "lr"]
    centres = np.array([(helper.min(0) + helper.max(0)) / 2 for helper in helpers])
    radius = np.ptp(helpers[0], axis=0).mean() / 2
    balls = (centres[:, None] + 1.03 * radius * _eyeball()).reshape(-1, 3)
    vertices = np.vstack([whole[_kept()], _teeth(whole), balls])

    shapes = unit_shapes().copy()
    for name, added, least, most in _MANNERS:
        amount = random.uniform(least, most)
        for side in ("",) if name in SHAPE else SIDES:
            shapes[SHAPE[name + side]] += amount * unit_shapes()[SHAPE[added + side]]
    for side in SIDES:  # eyes differ in height, and each must just shut
        blink = SHAPE["eyeBlink" + side]
        upper, lower = _lid_edges(side)
        shapes[blink] *= (vertices[upper, 1] - vertices[lower, 1] + 0.0016) / (
            shapes[blink, lower, 1] - shapes[blink, upper, 1]
        )
    colours = np.vstack(
        [
            paint.skin(
                random,
                _kept(),
                np.linalg.norm(unit_shapes()[[SHAPE["eyeBlinkLeft"], SHAPE["eyeBlinkRight"]]].sum(0), axis=-1),
            ),
            paint.teeth(random, _TOOTH_COLUMNS),
            np.tile(np.repeat(paint.eye_rings(random), _EYE_SEGMENTS, axis=0), (2, 1)),
        ]
    )
    origin = centres.mean(0)
    return HeadMesh((vertices - origin).astype(np.float32), shapes, colours.astype(np.float32), centres - origin)


@cache
def unit_shapes() -> np.ndarray:
    """The offsets (52, V, 3) of the base head's vertices. Eyeballs have none: they turn."""
    shapes = np.zeros((len(FACE_SHAPES), quads().max() + 1, 3), np.float32)
    for shape, name in zip(shapes, FACE_SHAPES):
        offsets = makehuman.target(f"faceunits01/targets/faceunits/{name}.target")
        base = makehuman.base_mesh().vertices
        moved = np.vstack([offsets[_kept()], _teeth(base + offsets) - _teeth(base)])
        shape[: len(moved)] = moved
    return shapes


@cache
def face_regions() -> tuple[np.ndarray, np.ndarray]:
    """The vertices that FaceMesh's landmarks span, and those of the lips."""
    x, y, z = makehuman.base_mesh().vertices[_kept()].T
    face = (y > 0.618) & (y < 0.784) & (z > 0.075 + 1.2 * (0.66 - y).clip(0)) & (np.abs(x) < 0.075)
    return np.flatnonzero(face), np.flatnonzero(paint.mask("lips")[_kept()] > 0.5)


@cache
def quads() -> np.ndarray:
    parts = [np.searchsorted(_kept(), _base_quads())]
    for rows, columns, closed in 2 * [(4, _TOOTH_COLUMNS, False)] + 2 * [(len(_EYE_RINGS), _EYE_SEGMENTS, True)]:
        grid = parts[-1].max() + 1 + np.arange(rows * columns).reshape(rows, columns)
        grid = np.column_stack([grid, grid[:, 0]]) if closed else grid
        parts.append(np.stack([grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:]], -1).reshape(-1, 4))
    return np.concatenate(parts)


@cache
def triangles() -> np.ndarray:
    return np.concatenate([quads()[:, [0, 1, 2]], quads()[:, [0, 2, 3]]]).astype(np.int32)


@cache
def _quads_at_vertices() -> sparse.csr_array:
    return sparse.csr_array((np.ones(quads().size, np.float32), (quads().ravel(), np.arange(quads().size) // 4)))


@cache
def _base_quads() -> np.ndarray:
    mesh = makehuman.base_mesh()
    every = np.concatenate([mesh.quads[group] for group in _GROUPS])
    return every[(mesh.vertices[every, 1:] > (_LOWEST, _REARMOST)).all((1, 2))]


@cache
def _kept() -> np.ndarray:
    return np.unique(_base_quads())


@cache
def _group(name: str) -> np.ndarray:
    return np.unique(makehuman.base_mesh().quads[name])


@cache
def _feature_targets() -> list[list[str]]:
    """The shape targets of the face, with left and right together."""
    pairs: dict[str, list[str]] = {}
    for folder in _FEATURE_FOLDERS:
        for path in sorted((makehuman.data_folder() / "mpfb2/targets" / folder).glob("*.target.gz")):
            if not path.name.startswith(("head-trans", "head-angle")):
                name = path.name.removeprefix("l-").removeprefix("r-")
                pairs.setdefault(name, []).append(f"mpfb2/targets/{folder}/{path.name}")
    return list(pairs.values())


@cache
def _lid_edges(side: str) -> tuple[int, int]:
    """The vertices in the middle of an eye's upper and lower lid."""
    base = makehuman.base_mesh().vertices[_kept()]
    skin = np.isin(_kept(), _group("body"))
    x = 0.031 if side == "Left" else -0.031
    upper, lower = (
        int(np.where(skin, np.linalg.norm(base - point, axis=-1), np.inf).argmin())
        for point in ((x, 0.7320, 0.1405), (x, 0.7235, 0.1390))
    )
    return upper, lower


def _eyeball() -> np.ndarray:
    ring, around = np.meshgrid(_EYE_RINGS, np.arange(_EYE_SEGMENTS) * 2 * np.pi / _EYE_SEGMENTS, indexing="ij")
    return np.stack([np.sin(ring) * np.cos(around), np.sin(ring) * np.sin(around), np.cos(ring)], -1).reshape(-1, 3)


def _teeth(whole: np.ndarray) -> np.ndarray:
    """Two arches of four rows, from the top down, carried by MakeHuman's coarse teeth."""
    base, arches = makehuman.base_mesh().vertices, []
    around = np.linspace(-1.45, 1.45, _TOOTH_COLUMNS)
    for name, front, heights in (
        ("upper", 0.1465, (0.678, 0.6695, 0.668, 0.6585)),
        ("lower", 0.1440, (0.6595, 0.652, 0.651, 0.644)),
    ):
        depth = 0.034 * (1 - np.cos(around))
        arch = np.stack(
            np.broadcast_arrays(0.029 * np.sin(around), np.array(heights)[:, None] + 0.17 * depth, front - depth, 1.0),
            -1,
        )
        helper = _group(f"helper-{name}-teeth")
        carry = np.linalg.lstsq(np.column_stack([base[helper], np.ones(len(helper))]), whole[helper], rcond=None)[0]
        arches.append(arch.reshape(-1, 4) @ carry)
    return np.vstack(arches)
