"""What the hand network reports, and the crop in which it sees a hand best."""

from dataclasses import dataclass

import numpy as np

from posewright.evidence.crop import Crop

# BlazeHand's 21 landmarks: the wrist, then four along each of thumb, index, middle, ring and pinky.
COUNT = 21
WRIST = 0
KNUCKLES = [5, 9, 13, 17]
BONES = tuple((0 if tip % 4 == 1 else tip - 1, tip) for tip in range(1, COUNT))

_STEADY = [0, 1, 2, 3, 5, 6, 9, 10, 13, 14, 17, 18]  # fingertips would make the crop pump as the hand closes


@dataclass(frozen=True, eq=False, slots=True)
class HandLandmarks:
    pixels: np.ndarray  # (21, 2) in the frame
    depth: np.ndarray  # (21,) behind the wrist, scaled with the pixels
    world: np.ndarray  # (21, 3) metres from the hand's centre, along the frame's right, down and ahead
    score: float  # 0..1: the crop holds a hand
    rightness: float  # 0..1: it looks like a right hand
    age: float = 0.0  # seconds; above 0 it is an earlier reading moved along with the wrist, fit only to be drawn


def pointing(pixels: np.ndarray) -> np.ndarray:
    """The image vector from the wrist to the knuckles, for landmarks (..., 21, 2)."""
    return (pixels[..., 5, :] + 2 * pixels[..., 9, :] + pixels[..., 13, :]) / 4 - pixels[..., WRIST, :]


def pixels_per_metre(hand: HandLandmarks) -> float:
    starts, ends = np.array(BONES).T
    pixels, world = hand.pixels[ends] - hand.pixels[starts], (hand.world[ends] - hand.world[starts])[:, :2]
    return max(float(np.linalg.norm(pixels) / (np.linalg.norm(world) + 1e-6)), 1.0)


def crop_around(pixels: np.ndarray) -> Crop:
    """The framing that the network was trained on: fingers up, and twice the size of the palm and first joints."""
    up = pointing(pixels)
    turn = Crop.upright_along(up, up, 1.0).turn[:2, :2]
    upright = pixels[_STEADY] @ turn
    low, high = upright.min(0), upright.max(0)
    centre = (low + high) / 2 - [0.0, 0.1 * (high - low)[1]]
    return Crop.upright_along(turn @ centre, up, max(2 * (high - low).max(), 1.0))
