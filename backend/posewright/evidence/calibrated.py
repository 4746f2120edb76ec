"""Tracks with a known calibration."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from posewright.evidence.observation import Observation
from posewright.evidence.tracks import Tracks, View
from posewright.motion.camera import Camera
from posewright.motion.distortion import Distortion
from posewright.sources.calibration import Calibration


def with_calibration(tracks: Tracks, calibrations: Sequence[Calibration]) -> Tracks:
    views = [
        replace(view, lens=each.camera, calibrated=True, posed=each.posed, distortion=each.distortion)
        for view, each in zip(tracks.views, calibrations)
    ]
    return replace(tracks, views=views)


def undistorted(view: View) -> View:
    """As a pinhole camera would have seen it."""
    if not (view.distortion and view.lens):
        return view
    people = [
        replace(person, observations=[_straightened(each, view.distortion, view.lens) for each in person.observations])
        for person in view.people
    ]
    return replace(view, people=people, distortion=None)


def _straightened(seen: Observation, distortion: Distortion, lens: Camera) -> Observation:
    def straight(part: Any) -> Any:
        return part and replace(part, pixels=distortion.removed(part.pixels, lens))

    body, left, right, face = map(straight, (seen.body, *seen.hands, seen.face))
    edges, corners = seen.edges, seen.corners
    if edges is not None:
        edges = distortion.removed(edges, lens)
    if corners is not None:
        corners = corners.copy()
        corners[:, 1:] = distortion.removed(corners[:, 1:], lens)
    return replace(seen, body=body, hands=(left, right), face=face, edges=edges, corners=corners)
