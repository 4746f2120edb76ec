"""BlazePose's landmark network: a crop of one person in, 33 landmarks and the next crop out."""

import math
from dataclasses import replace

import numpy as np

from posewright.evidence import body_landmarks as marks
from posewright.evidence.body_landmarks import COUNT, BodyLandmarks
from posewright.evidence.crop import Crop
from posewright.networks.layers import sigmoid
from posewright.perception.body.cues import Cues, cues_of
from posewright.perception.body.relief import relief_of
from posewright.perception.runtime.network import Inner, Network, Runtime

PRESENT = 0.5  # the network's score
FULL = "pose_landmark_full"

_OUTPUTS = ("Identity", "Identity_1", "Identity_3", "Identity_4")  # landmarks, score, heat maps, 3D; no segmentation
_PRECISE = ("Identity", "Identity_4")  # large terms cancel in their last layers: in bf16 the 3D is up to 15 cm off
# The last of the Full network's maps of each size, from the coarsest to the one that gives the heat maps.
_MAPS = (
    Inner("Convolution", channels=144, side=8),
    Inner("GroupConvolution", channels=88, side=16),
    Inner("GroupConvolution", channels=32, side=32),
    Inner("Convolution", channels=48, side=64),
)
_HEAT_WINDOW = np.arange(-3, 4)
_JOINTS = [*marks.SHOULDERS, *marks.ELBOWS, *marks.WRISTS, *marks.HIPS, *marks.KNEES, *marks.ANKLES]
_CROP_MARGIN = 1.25


class BodyNetwork:
    def __init__(self, runtime: Runtime, name: str = FULL) -> None:
        self._network = Network(name, _OUTPUTS, runtime, precise=_PRECISE, inner=_MAPS if name == FULL else ())
        self.size = self._network.size

    def __call__(self, image: np.ndarray, crop: Crop, *, mirrored: bool = False) -> BodyLandmarks:
        """The body in `crop`. The network is not symmetric, so it errs otherwise when it reads the crop `mirrored`."""
        if not mirrored:
            return self.read(crop.cut(image, self.size), crop)
        centred = crop.moved(
            crop.turn[:2, 0] * crop.side / self.size
        )  # a cut's middle is at size / 2, half a pixel off
        return _mirrored_back(self.read(centred.cut(image, self.size)[:, ::-1], crop), crop)

    def read(self, picture: np.ndarray, crop: Crop) -> BodyLandmarks:
        """The body in `picture`, which shows `crop`."""
        body, cues = self.read_with_cues(picture, crop)
        return replace(body, relief=relief_of(cues, crop)) if cues else body

    def read_with_cues(self, picture: np.ndarray, crop: Crop) -> tuple[BodyLandmarks, Cues | None]:
        """Only the Full network has cues."""
        raw, score, heat, world, *maps = self._network(picture)
        raw, world = raw.reshape(-1, 5), world.reshape(-1, 3)[:COUNT]
        points, peaks = _refine(raw[:, :2] / self.size, heat)
        pixels, visibility = crop.to_frame(points * self.size, self.size), sigmoid(raw[:COUNT, 3])
        body = BodyLandmarks(
            pixels=pixels[:COUNT].astype(np.float32),
            world=(world @ crop.turn.T).astype(np.float32),
            visibility=visibility,
            score=float(score[0]),
            crop=body_crop(pixels[COUNT], pixels[COUNT + 1]),
            sharpness=float(np.average(peaks[_JOINTS], weights=visibility[_JOINTS] + 1e-3)),
            peaks=peaks[:COUNT],
        )
        places = np.column_stack([points, raw[:, 2] / self.size])[:COUNT]
        return body, cues_of(places, world, visibility, body.peaks, heat, maps) if maps else None


def body_crop(hips: np.ndarray, rim: np.ndarray) -> Crop:
    """The crop that BlazePose expects, from the hips and the point above the head on the circle round the body."""
    return Crop.upright_along(hips, rim - hips, 2 * _CROP_MARGIN * float(np.linalg.norm(rim - hips)))


def _mirrored_back(body: BodyLandmarks, crop: Crop) -> BodyLandmarks:
    """From a reading of `crop` with left and right exchanged."""
    across = crop.turn[:, 0]
    flip = np.eye(3) - 2 * np.outer(across, across)
    flat = flip[:2, :2]
    x, y = ((body.crop.centre - crop.centre) @ flat + crop.centre).tolist()
    return replace(
        body,
        pixels=((body.pixels - crop.centre) @ flat + crop.centre).astype(np.float32),
        world=(body.world @ flip).astype(np.float32),
        crop=Crop(x, y, body.crop.side, math.remainder(2 * crop.angle - body.crop.angle, math.tau)),
        relief=marks.transformed(body.relief, flip),
    ).reordered(np.array(marks.MIRROR))


def _refine(points: np.ndarray, heat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Move each point (0..1) to the centre of mass of its heat map nearby, where the peak there is high."""
    cells = len(heat)
    near = np.floor(points * cells).astype(int)[..., None] + _HEAT_WINDOW  # (N, 2, window)
    inside = (near >= 0) & (near < cells)
    columns, rows = near.clip(0, cells - 1).transpose(1, 0, 2)
    mass = sigmoid(heat[rows[:, :, None], columns[:, None, :], np.arange(len(points))[:, None, None]])
    mass *= inside[:, 1, :, None] & inside[:, 0, None, :]
    moments = np.stack([(mass.sum(1) * columns).sum(1), (mass.sum(2) * rows).sum(1)], 1)
    centres = moments / np.maximum(mass.sum((1, 2)), 1e-9)[:, None] / cells
    peaks = mass.max((1, 2))
    confident = (peaks >= 0.5) & inside[:, :, len(_HEAT_WINDOW) // 2].all(1)
    return np.where(confident[:, None], centres, points), peaks
