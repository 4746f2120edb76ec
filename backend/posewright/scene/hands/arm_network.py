"""FrankMocap's wrist integration network: one step that takes the wrist to the hand seen in the picture."""

import numpy as np

from posewright.motion.rotations import rotate, transpose
from posewright.networks.temporal import TemporalNetwork
from posewright.perception.hands.reader import axes_towards
from posewright.scene.hands.arms import Arms
from posewright.weights import load_weights

FURTHEST = 0.35  # arm lengths


class ArmNetwork:
    def __init__(self) -> None:
        self._network = TemporalNetwork(load_weights("wrist"))

    def __call__(self, arms: Arms, target: np.ndarray) -> np.ndarray:
        """The change for `Arms.moved` that puts each wrist on the ray through `target` (T, 2, 2)."""
        view = axes_towards(target)
        elbow, wrist, length = arms.elbow, arms.wrist, arms.length[:, None]
        shift = -rotate(transpose(view), wrist)[..., :2] / length
        shift /= np.maximum(np.linalg.norm(shift, axis=-1, keepdims=True) / FURTHEST, 1)
        pose = np.stack([(elbow - arms.shoulder) / length, (wrist - elbow) / length, arms.hinge / 2], -2) @ view
        features = np.concatenate([2 * pose.reshape(-1, 9), 5 * shift.reshape(-1, 2)], -1)
        # The output is a gain on the shift, so an arm that is already right stays exactly as it is.
        change = rotate(self._network(features).reshape(-1, 2, 4, 2), shift)
        return np.concatenate([rotate(view, change[..., :3]), change[..., 3:]], -1)
