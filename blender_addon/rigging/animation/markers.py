"""Timeline markers on the stretches of a bake in which the body was a guess."""

import re
from collections.abc import Iterable, Sequence

import bpy
import numpy as np

from posewright.motion.clip import DOUBTFUL, Clip
from posewright.motion.filters import runs

_SAME_DOUBT = 0.5  # seconds: doubtful stretches nearer than this share a marker


def doubts_in(clip: Clip) -> list[tuple[int, int]]:
    """The first frame of each doubtful stretch, and the one after its last."""
    stretches: list[tuple[int, int]] = []
    for first, stop in runs(clip.channels.get("confidence", np.ones(1)) < DOUBTFUL):
        joins = stretches and first - stretches[-1][1] < _SAME_DOUBT * clip.rate
        stretches.append((stretches.pop()[0] if joins else int(first), int(stop)))
    return stretches


def mark_doubts(
    scene: bpy.types.Scene, rig: bpy.types.Object, doubts: Iterable[Sequence[int]], frames: range, layered: bool
) -> None:
    """Mark the doubts of a bake over `frames`, in place of this rig's earlier marks, or those that it covers."""
    markers, ours = scene.timeline_markers, re.compile(r"Doubtful to -?\d+: (.+)")
    whose = rig.name.encode()[:40].decode(errors="ignore")  # a marker's name holds 63 bytes
    for marker in list(markers):
        match = ours.fullmatch(marker.name)
        if match and match[1] == whose and (not layered or marker.frame in frames):
            markers.remove(marker)
    for first, stop in doubts:
        markers.new(f"Doubtful to {frames.start + stop - 1}: {whose}", frame=frames.start + first)
