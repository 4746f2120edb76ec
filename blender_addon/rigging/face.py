"""The face's shape keys on all of a rig's meshes."""

from collections.abc import Iterator
from dataclasses import dataclass

import bpy
import numpy as np

from posewright.retarget.face import shape_key_mix

from .actions import Channel
from .face_actions import shape_keys_of


@dataclass(frozen=True, eq=False)
class FaceKeys:
    key: bpy.types.Key
    names: list[str]
    mix: np.ndarray  # (52, len(names))

    def channels(self, weights: np.ndarray, tolerance: float) -> Iterator[Channel]:
        for name, values in zip(self.names, np.clip(weights @ self.mix, 0, 1).T):
            path = self.key.key_blocks[name].path_from_id("value")
            yield Channel(path, "Face", values[:, None], np.full(len(values), tolerance))


def face_keys(rig: bpy.types.Object) -> list[FaceKeys]:
    """The shape keys that a face can drive, on meshes that the rig deforms or carries. Driven ones are left alone."""
    found = []
    for key in (key for key in shape_keys_of(rig) if not key.library):
        driven = {driver.data_path for driver in key.animation_data.drivers} if key.animation_data else set()
        names = [block.name for block in key.key_blocks[1:] if block.path_from_id("value") not in driven]
        if mix := shape_key_mix(names):
            found.append(FaceKeys(key, list(mix), np.stack(list(mix.values()), 1)))
    return found
