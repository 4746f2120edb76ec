"""The properties that actions animate, held so that they can be set again."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import bpy

from ..rigging.animation.actions import curves_in


class Property(NamedTuple):
    holder: Any
    name: str  # in brackets and quotes for a custom one

    def get(self) -> Any:
        value = self.holder.path_resolve(self.name)
        return tuple(value) if hasattr(value, "__len__") and not isinstance(value, str) else value

    def set(self, value: Any) -> None:
        if self.get() == value:
            return
        if self.name.startswith('["'):
            self.holder[bpy.utils.unescape_identifier(self.name[2:-2])] = value
            self.holder.id_data.update_tag()
        else:
            setattr(self.holder, self.name, value)


def animated_properties(owner: bpy.types.ID, actions: Iterable[bpy.types.Action]) -> Iterator[Property]:
    """Those of `owner`'s that one of the actions has a curve for."""
    for path in {curve.data_path for action in actions for curve in curves_in(action)}:
        split = path.rfind('["') if path.endswith('"]') else path.rfind(".") + 1
        above, name = path[:split].removesuffix("."), path[split:]
        with suppress(ValueError):  # the curve is for something else
            owner.path_resolve(path)
            yield Property(owner.path_resolve(above) if above else owner, name)
