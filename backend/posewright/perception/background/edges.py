"""The straight edges of the scene behind the performers, from which the camera's tilt and lens are found."""

from collections.abc import Iterable

import cv2
import numpy as np

from posewright.evidence.body_landmarks import BodyLandmarks

_SIDE = 800
_SHORTEST = 0.025  # of the picture's longer side
_MOST = 300


def find_edges(image: np.ndarray, bodies: Iterable[BodyLandmarks]) -> np.ndarray:
    """The two ends (N, 2, 2), in pixels, of the longest edges that are not on a person or the picture's own frame."""
    height, width = image.shape[:2]
    shrink = max(1.0, max(width, height) / _SIDE)
    grey = cv2.cvtColor(image, cv2.COLOR_RGB2GRAY)
    grey = cv2.resize(grey, None, fx=1 / shrink, fy=1 / shrink, interpolation=cv2.INTER_AREA)
    found = cv2.createLineSegmentDetector(cv2.LSD_REFINE_STD).detect(grey)[0]
    if found is None:
        return np.zeros((0, 2, 2), np.float32)
    edges = (found.reshape(-1, 2, 2) + 0.5) * shrink - 0.5
    spans = np.abs(edges[:, 1] - edges[:, 0])
    lengths = np.linalg.norm(spans, axis=1)
    bars = (spans.min(1) < 0.5) & (spans > 0.6 * np.array([width, height])).any(1)  # letterboxing
    keep = (lengths > _SHORTEST * max(width, height)) & ~bars
    for body in bodies:
        margin = 0.06 * body.crop.side
        keep &= ~((edges > body.pixels.min(0) - margin) & (edges < body.pixels.max(0) + margin)).all((1, 2))
    return edges[keep][np.argsort(-lengths[keep])[:_MOST]].astype(np.float32)
