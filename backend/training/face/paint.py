"""Random vertex colours for a head. Places are metres on MakeHuman's base mesh."""

from functools import cache

import cv2
import numpy as np

from training import makehuman

_SKINS = np.array([[0.97, 0.80, 0.72], [0.88, 0.66, 0.52], [0.68, 0.46, 0.33], [0.42, 0.28, 0.21]])
_HAIRS = np.array([[0.05, 0.04, 0.04], [0.12, 0.08, 0.06], [0.28, 0.18, 0.11], [0.5, 0.38, 0.22], [0.45, 0.44, 0.43]])
_IRISES = np.array([[0.12, 0.07, 0.05], [0.17, 0.1, 0.06], [0.3, 0.18, 0.09], [0.3, 0.38, 0.45], [0.28, 0.33, 0.22]])


@cache
def mask(name: str) -> np.ndarray:
    """How far (0..1) each base vertex lies in one of MakeHuman's painted regions."""
    picture = cv2.imread(str(makehuman.data_folder() / f"mpfb2/textures/mpfb_{name}.jpg"), cv2.IMREAD_GRAYSCALE)
    assert picture is not None
    u, v = makehuman.base_mesh().uvs.clip(0, 0.9999).T
    return picture[::-1][(v * picture.shape[0]).astype(int), (u * picture.shape[1]).astype(int)] / 255


def skin(random: np.random.Generator, kept: np.ndarray, blink_travel: np.ndarray) -> np.ndarray:
    """The colours of base vertices `kept`; `blink_travel` is how far a blink moves each."""
    mesh = makehuman.base_mesh()
    x, y, z = mesh.vertices[kept].T
    x = np.abs(x)
    shade = 3 * random.beta(1.1, 1.6)
    tone = np.array([np.interp(shade, range(4), channel) for channel in _SKINS.T]) * random.normal(1, 0.025, 3)
    hair = np.minimum(_HAIRS[random.choice(5, p=(0.35, 0.3, 0.2, 0.1, 0.05))], 0.6 * tone)
    colours = tone * random.normal(1, 0.02, (len(kept), 1))

    def cover(colour: np.ndarray | tuple[float, ...], share: np.ndarray) -> None:
        colours[:] += share.clip(0, 1)[:, None] * (colour - colours)

    def spot(at_x: float, at_y: float, wide: float, high: float) -> np.ndarray:
        return np.exp(-(((x - at_x) / wide) ** 2) - ((y - at_y) / high) ** 2) * (z > 0.1)

    cover(tone * (1, 0.8, 0.8), random.uniform(0, 0.7) * spot(0.045, 0.695, 0.02, 0.018))
    cover(tone * (0.62, 0.55, 0.55), random.uniform(0.2, 0.8) * spot(0.029, 0.731, 0.021, 0.012))
    cover(tone * 0.15, 1.3 * spot(0.009, 0.6845, 0.005, 0.003) * (z < 0.159))  # nostrils
    if random.random() < 0.35:
        beard = _step(0.683 + 4 * x**2 - y, 0.008) * _step(y - 0.595, 0.02) * _step(z - 0.05, 0.02)
        cover(hair, beard * random.uniform(0.1, 0.6) * random.normal(1, 0.15, len(kept)))
    cover(tone * (random.uniform(0.75, 0.95), *(random.uniform(0.5, 0.75) * np.array([1, 1.1]))), mask("lips")[kept])

    cover(tone * (0.35, 0.18, 0.18), random.uniform(0.5, 1) * spot(0.01, 0.6603, 0.016, 0.0013))  # where the lips meet

    along = (x - 0.010) / random.uniform(0.044, 0.05)
    line = random.uniform(0.7425, 0.7475) + random.uniform(0.002, 0.006) * (1 - ((along - 0.55) / 0.5) ** 2)
    thickness = random.uniform(0.0025, 0.005) * (1.1 - 0.5 * along.clip(0, 1))
    brow = _step(thickness - np.abs(y - line), 0.003) * _step(along, 0.15) * _step(1 - along, 0.15) * (z > 0.1)
    cover(hair, random.uniform(0.65, 1) * brow)
    hairline = random.uniform(0.785, 0.825) - 0.055 * _step(0.095 - z, 0.05) - 0.07 * _step(0.03 - z, 0.02)
    cover(hair, _step(y - hairline, 0.008) * (1 - mask("ears")[kept]) * (random.random() < 0.9))

    from_eye = np.linalg.norm(np.column_stack([x, y, z]) - (0.0308, 0.7284, 0.1245), axis=-1)
    cover(tone * (0.7, 0.45, 0.45), _step(0.0155 - from_eye, 0.002))
    lash_line = _step(blink_travel[: len(kept)] - 0.003, 0.003) * _step(0.7335 - 14 * (x - 0.032) ** 2 - y, 0.0015)
    cover((0.06, 0.04, 0.04), random.uniform(0.6, 1) * lash_line)
    lashes = np.isin(kept, [mesh.quads[f"helper-{side}-eyelashes-2"] for side in "lr"])
    cover(tone * random.uniform(0.1, 0.5), lashes * 1.0)
    cover((0.13, 0.03, 0.03), mask("inside-mouth")[kept] * _step(0.149 - z, 0.004))
    tongue = np.isin(kept, mesh.quads["helper-tongue"])
    colours[tongue] = np.outer(np.interp(z[tongue], (0.09, 0.14), (0.15, random.uniform(0.4, 0.9))), (0.7, 0.3, 0.3))
    cover(random.uniform(0, 0.8, 3), _step(0.575 - y, 0.006))
    return colours


def teeth(random: np.random.Generator, columns: int) -> np.ndarray:
    """Two arches of four rows: gum, teeth, teeth, gum. They darken towards the back, where less light falls."""
    enamel, gum = np.array([0.95, 0.9, 0.8]) * random.uniform(0.75, 1.05), np.array([0.7, 0.35, 0.35])
    light = np.cos(np.linspace(-1.4, 1.4, columns)) ** 0.8 * np.where(np.arange(columns) % 3, 1.0, 0.75)
    rows = np.array([gum, gum, enamel, enamel, 0.8 * enamel, 0.7 * enamel, 0.7 * gum, 0.7 * gum])
    return (rows[:, None] * light[:, None]).reshape(-1, 3)


def eye_rings(random: np.random.Generator) -> np.ndarray:
    """Ten rings: the pupil, the iris with its dark rim, and the white."""
    iris, white = _IRISES[random.integers(len(_IRISES))], np.array([0.92, 0.87, 0.84]) * random.uniform(0.65, 1)
    pupil = np.full(3, 0.02)
    return np.array(
        [pupil, pupil, iris, iris, 0.5 * iris, white, white, white * (0.85, 0.75, 0.75), 0.6 * white, 0.4 * white]
    )


def _step(distance: np.ndarray, width: float) -> np.ndarray:
    return (0.5 + distance / width).clip(0, 1)
