"""Timeline markers on the stretches of a bake in which the body was a guess."""

import re

import bpy
import numpy as np

from posewright.motion.clip import DOUBTFUL, Clip
from posewright.motion.filters import runs

_SAME_DOUBT = 0.5  # seconds: doubtful stretches nearer than this share a marker


def mark_doubts(scene: bpy.types.Scene, rig: bpy.types.Object, clip: Clip, start: int, layered: bool) -> None:
    """Mark the start of each doubtful stretch, in place of this rig's earlier marks, or those that it covers."""
    markers, ours = scene.timeline_markers, re.compile(r"Doubtful to -?\d+: (.+)")
    whose = rig.name.encode()[:40].decode(errors="ignore")  # a marker's name holds 63 bytes
    for marker in list(markers):
        match = ours.fullmatch(marker.name)
        replaced = not layered or start <= marker.frame < start + len(clip)
        if match and match[1] == whose and replaced:
            markers.remove(marker)
    stretches: list[tuple[int, int]] = []
    for first, stop in runs(clip.channels.get("confidence", np.ones(1)) < DOUBTFUL):
        joins = stretches and first - stretches[-1][1] < _SAME_DOUBT * clip.rate
        stretches.append((stretches.pop()[0] if joins else first, stop))
    for first, stop in stretches:
        markers.new(f"Doubtful to {start + stop - 1}: {whose}", frame=start + first)
