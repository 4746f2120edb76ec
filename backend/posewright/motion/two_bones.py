"""Inverse kinematics of a limb of two bones. Points are (..., 3); lengths broadcast against each other."""

import numpy as np

from posewright.motion.rotations import dot, length, swing, unit

_NUDGE = 1e-6  # of the upper bone: keeps a straight or folded limb from having no direction


def bend_for(upper: np.ndarray, lower: np.ndarray, span: np.ndarray) -> np.ndarray:
    """The angle, 0 when straight, at which the limb's ends are `span` apart."""
    return np.arccos(np.clip((span**2 - upper**2 - lower**2) / (2 * upper * lower), -1, 1))


def span_for(upper: np.ndarray, lower: np.ndarray, bend: np.ndarray) -> np.ndarray:
    return np.sqrt(upper**2 + lower**2 + 2 * upper * lower * np.cos(bend))


def reach_for(
    top: np.ndarray, middle: np.ndarray, end: np.ndarray, target: np.ndarray, front: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The new middle and end, as near to `target` as the bones allow, and the upper and lower bones' turns.

    The middle joint goes on pointing where it did. A straight one, which points nowhere, bends to `front`.
    """
    upper_bone, lower_bone = middle - top, end - middle
    upper, lower = length(upper_bone), length(lower_bone)
    span = np.clip(length(target - top), 1.001 * abs(upper - lower) + _NUDGE * upper, upper + lower)
    along = (span**2 + upper**2 - lower**2) / (2 * span)
    out = np.sqrt(np.maximum(upper**2 - along**2, 0))

    line, old_line = unit(target - top), unit(end - top)
    pointing = upper_bone - old_line * dot(upper_bone, old_line)
    pointing = pointing + front * (np.maximum(out - length(pointing), 0) + _NUDGE * upper)
    new_upper = line * along + unit(pointing - line * dot(pointing, line)) * out
    turns = swing(np.stack([upper_bone, lower_bone]), np.stack([new_upper, line * span - new_upper]))
    return top + new_upper, top + line * span, turns[0], turns[1]
