"""Fitting a retargeted pose to the character's collision proxies: first its stance, and then its arms."""

import numpy as np

from posewright.motion.filters import smoothstep
from posewright.motion.rotations import blend
from posewright.motion.skeleton import HIP_JOINTS
from posewright.retarget.body import Pose
from posewright.retarget.collision.arms import Arms
from posewright.retarget.collision.palms import flatness, flattened
from posewright.retarget.collision.shape import CharacterShape, PerformerShape
from posewright.retarget.collision.soles import lifted
from posewright.retarget.collision.stance import Stance
from posewright.retarget.collision.supports import HANDS, NODES, SupportHeights, find_supports
from posewright.retarget.collision.timing import Timing
from posewright.retarget.collision.whole_shot import WholeShot
from posewright.retarget.settings import Settings

_SOLE_EASE, _PALM_EASE = 0.05, 0.08  # seconds
_NEAR_FLOOR = 0.3  # over this, a joint's part does not rest on it
_BLOCK = 40.0  # seconds that are fitted at a time, so that memory does not grow with the clip
_OVERLAP = 2.0  # seconds that two blocks share. One fades into the other over the middle half


class Contact:
    """For one character and one performer."""

    def __init__(self, shape: CharacterShape, rest_joints: np.ndarray, settings: Settings) -> None:
        self._shape, self._performer, self._settings = shape, PerformerShape(rest_joints), settings
        self._stance = Stance(shape, self._performer, settings.foot_lock)
        self._arms = Arms(shape, self._performer, settings.arm_space, settings.foot_lock)
        self._support_heights = SupportHeights(self._performer)
        self._supports = SupportHeights(shape).exist & settings.foot_lock

    def performed(self, world: np.ndarray, joints: np.ndarray, turn: np.ndarray, floor: float) -> Pose:
        """The performer, from a clip's `forward()` and its floor's height, turned as the character is."""
        return self._performer.common(turn @ world, joints @ turn.T, floor)

    def fit(self, pose: Pose, performed: Pose, held: np.ndarray, timing: Timing) -> None:
        """Change `pose`. `held` (T, 2) says which feet the foot lock holds."""
        strength, parts = self._settings.contact_strength, self._settings.parts
        fitted = free = self._shape.common(pose)
        heights = performed.heads[:, NODES, 2]
        if heights.min() < _NEAR_FLOOR:
            heights = self._support_heights(self._performer.underside.heights(performed))
        supports = find_supports(heights, performed, self._supports, timing)
        if supports.sureness[:, HANDS].any():
            shares = timing.eased("palms", flatness(performed, supports.sureness[:, HANDS]), _PALM_EASE)
            fitted = flattened(fitted, strength * shares.clip(0, 1))
        if "legs" in parts:
            heights = self._shape.underside.heights(fitted)
            if (lifts := timing.covered("soles", self._stance.sunk_soles(heights), _SOLE_EASE)).any():
                fitted = lifted(fitted, strength * lifts)
                heights = self._shape.underside.heights(fitted)
            wishes = self._stance.wishes(performed, fitted, heights, supports, held)
            fitted = timing.solved(self._stance, wishes, fitted, strength)
        if parts & {"left_arm", "right_arm"}:
            fitted = timing.solved(self._arms, self._arms.wishes(performed, fitted, supports, timing), fitted, strength)
        if fitted is not free:
            fitted = self._shape.own(fitted)
            pose.turns[:], pose.heads[:] = fitted.turns, fitted.heads

    def fit_shot(self, pose: Pose, performed: Pose, held: np.ndarray, rate: float) -> None:
        block, overlap = max(round(_BLOCK * rate), 2), max(round(_OVERLAP * rate), 1)
        shares = smoothstep(np.linspace(-0.5, 1.5, overlap))[:, None]
        shared: Pose | None = None  # the frames that the last block ended on, as they were before it
        for start in range(0, max(len(held) - overlap, 1), block):
            frames = slice(start, start + block + overlap)
            own = pose.at(frames)
            if shared:
                earlier = own.at(np.arange(overlap))
                own.turns[:overlap], own.heads[:overlap] = shared.turns, shared.heads
            shared = own.at(np.arange(block, len(own.heads)))
            self.fit(own, performed.at(frames), held[frames], WholeShot(rate))
            if start:
                hips = ((1 - shares[..., None]) * earlier.heads + shares[..., None] * own.heads[:overlap])[
                    :, HIP_JOINTS
                ]
                faded = self._shape.body.posed(blend(earlier.turns, own.turns[:overlap], shares), hips.mean(1))
                own.turns[:overlap], own.heads[:overlap] = faded.turns, faded.heads
