"""Where the footage's camera stood for a bake. The action remembers it, since the settings may change afterwards."""

import json
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import bpy
import numpy as np

from posewright.errors import PosewrightError
from posewright.motion.clip import Clip
from posewright.retarget.posing import Placement
from posewright.retarget.settings import Settings

from . import stack

_VIEWPOINT = "posewright_viewpoint"


@dataclass(frozen=True)
class Viewpoint:
    source: str
    matrix: list[list[float]]  # a Blender camera's, in the space of the rig at home, so that it moves with the rig
    metre: float  # the length of one of the performer's metres, in that space
    size: tuple[int, int]  # pixels, as are the next two
    focal: float
    centre: tuple[float, float]
    mirrored: bool
    travels: bool
    first_frame: float
    frames: int
    start: float  # seconds into the footage, at the first frame
    step: float  # seconds of footage for each frame

    @classmethod
    def of(
        cls, clip: Clip, placement: Placement, settings: Settings, home: np.ndarray, first_frame: int, source: Path
    ) -> "Viewpoint":
        """`clip` is as it was baked, and `home` is the rig's matrix in the world."""
        if (lens := clip.camera) is None:
            raise PosewrightError("This clip has no camera: only motion captured from footage does")
        flip, matrix = np.array([-1.0 if settings.mirror else 1.0, 1, 1]), np.eye(4)
        matrix[:3, :3] = placement.turn @ (flip[:, None] * lens.rotation.T * flip * [1, -1, -1])
        matrix[:3, 3] = placement(flip * lens.to_world(np.zeros(3)))
        return cls(
            source=str(source),
            matrix=(np.linalg.inv(home) @ matrix).tolist(),
            metre=placement.scale / scale_of(home),
            size=(int(lens.size[0]), int(lens.size[1])),
            focal=float(lens.focal),
            centre=(float(lens.centre[0]), float(lens.centre[1])),
            mirrored=settings.mirror,
            travels=settings.root_motion != "in_place",
            first_frame=first_frame,
            frames=len(clip),
            start=float(clip.source_start),
            step=1 / float(clip.rate),
        )

    def retimed(self, strip: bpy.types.NlaStrip) -> "Viewpoint":
        """For a strip that has been moved or scaled."""
        first = strip.frame_start + (self.first_frame - strip.action_frame_start) * strip.scale
        frames = round((self.frames - 1) * strip.scale) + 1
        return replace(self, first_frame=first, frames=frames, step=self.step / strip.scale)


def scale_of(matrix: np.ndarray) -> float:
    return float(np.cbrt(abs(np.linalg.det(matrix[:3, :3]))))


def remember_viewpoint(action: bpy.types.Action, viewpoint: Viewpoint) -> None:
    action[_VIEWPOINT] = json.dumps(asdict(viewpoint))


def forget_viewpoint(action: bpy.types.Action) -> None:
    action.pop(_VIEWPOINT, None)


def played_viewpoint(rig: bpy.types.Object, frame: int) -> Viewpoint | None:
    """That of the rig's action; or else of the strip at `frame`, or the topmost, that has one."""
    if viewpoint := _stored(stack.active_action(rig)):
        return viewpoint
    strips = sorted(stack.playing_strips(rig), key=lambda strip: not strip.frame_start <= frame <= strip.frame_end)
    return next((viewpoint.retimed(strip) for strip in strips if (viewpoint := _stored(strip.action))), None)


def _stored(action: bpy.types.Action | None) -> Viewpoint | None:
    return Viewpoint(**json.loads(action[_VIEWPOINT])) if action and _VIEWPOINT in action else None
