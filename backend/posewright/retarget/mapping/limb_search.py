"""Finding the legs and arms of a rig whose names mean nothing: each likely chain gets a cost; the best pair wins."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from itertools import combinations, product

import numpy as np

from posewright.retarget.mapping.finger_search import finger_chains
from posewright.retarget.rig import Rig

Limb = tuple[int, int, int]  # hip, knee, ankle; or shoulder, elbow, wrist
CENTRAL = 0.012  # of the rig's height: a bone this near the plane of symmetry is on neither side
_MOST_COST = 2.2  # human limbs, however stubby, cost under 1.7; a horse stood on its nose has legs of 2.5
_LOW = 0.22  # ankles are below this

# Finding the plane of symmetry. Lengths are shares of the rig's largest extent.
_LEVEL_WITH = 0.01  # two bones of a pair differ less than this in height, and their middle from the plane
_NARROWEST_PAIR = 0.03
_MIRRORED_WITHIN = 0.02
_LEAST_HEIGHT = 0.2  # anything flatter is lying down
_MOST_PAIRS = 1000
_PARALLEL = 0.995  # the cosine between two planes that agree

# Which chains are tried. From here on, lengths are shares of the rig's height.
_LONGEST_CHAIN = 10  # bones above a limb's end
_SHORTEST_HALF = 0.04
_HALF_RATIOS = (0.4, 2.5)  # of the lower half to the upper
_HIGHEST_STUMP = 0.45  # a shin that holds no foot starts below this
_TOUCHING = 0.005
_BEST_OF_A_SIDE = 12
_MOST_MISMATCH, _MISMATCH_COST = 0.6, 2.0  # of the two sides' lengths, in summed logarithms

# Any limb's costs. A name that ends in _RATE is a cost for each unit of the fault.
_BETWEEN_COST, _ASIDE_RATE = 0.07, 4.0  # a bone between two joints, and its distance from their line
_TWIST_PLACES, _MISPLACED_COST = (0.2, 0.72), 0.2  # where along a half such a bone lies if it is a twist bone
_LOOSE_COST, _LOOSE_GAP_RATE, _MOST_GAP_COST = 0.05, 5.0, 0.3  # an end that is not its limb's child
_LOOSE_ANCESTOR_COST = 0.15
_HELPER_COST = 0.2
_CHILD_BONUS, _MOST_CHILDREN = 0.03, 2

_LEG_RATIO, _LEG_RATIO_RATE = 1.0, 0.4
_LEAST_STEEPNESS, _SLANT_RATE = 0.6, 1.5
_HIGHEST_PELVIS, _HIGH_PELVIS_RATE = 0.72, 6.0
_HIGH_ANKLE, _HIGH_ANKLE_RATE = 0.15, 2.0
_BUTTOCK_COST = 0.05

_ARM_RATIO, _ARM_RATIO_RATE = 0.92, 0.6
_SHORTEST_TRUNK, _SHORTEST_ARM = 0.1, 0.1
_NO_COLLAR_COST, _EXTRA_COLLAR_COST = 0.1, 0.2
_LONG_ARM, _LONG_ARM_RATE = 0.42, 2.0
_SHOULDER_DEPTH, _WRIST_DEPTH, _DEPTH_RATE = 0.05, 0.2, 3.0  # ahead of the trunk or behind it
_HIGHEST_SHOULDER, _HIGH_SHOULDER_RATE = 0.94, 4.0
_HANGING, _HANGING_COST = 0.9, 0.3  # a limb hangs if it drops by this share of its length
_NARROW_SHOULDERS, _NARROW_COST = 0.7, 0.15  # as a share of the hips' width
_FINGER_REACH, _FINGER_BONUS, _MOST_FINGERS = 0.6, 0.25, 4  # the reach is a share of the arm's length
_HAIR_OVER_SHOULDERS = 0.2


def upright_frame(rig: Rig, up: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """The heads and tails as (across, ahead or behind, up), in heights, from the lowest point of the mirror plane."""
    heads = rig.world_heads
    level, size = heads @ up, float(np.ptp(heads, axis=0).max())
    depth = np.array([len(path) for path in rig.lineage])
    first, second = np.nonzero(
        np.triu((depth[:, None] == depth) & (abs(level[:, None] - level) < _LEVEL_WITH * size), 1)
    )
    gaps = heads[first] - heads[second]
    gaps -= np.outer(gaps @ up, up)
    widths = np.linalg.norm(gaps, axis=1)
    pairs = np.flatnonzero(widths > _NARROWEST_PAIR * size)
    if not len(pairs):
        return None
    pairs = pairs[np.argsort(-widths[pairs])[:_MOST_PAIRS]]

    # Each pair of bones at one height and depth proposes a plane; the plane that most others agree with is the mirror.
    normals, middles = gaps[pairs] / widths[pairs, None], (heads[first[pairs]] + heads[second[pairs]]) / 2
    offsets = normals @ middles.T - (normals * middles).sum(1)[:, None]
    agree = (abs(normals @ normals.T) > _PARALLEL) & (abs(offsets) < _LEVEL_WITH * size)
    best = np.argmax(agree @ np.sqrt(widths[pairs]))
    axes = np.stack([normals[best], np.cross(up, normals[best]), up])
    # A stray root, camera or prop bone must not count towards the height.
    across = (heads - middles[best]) @ normals[best]
    mirrored = heads - 2 * np.outer(across, normals[best])
    misses = np.linalg.norm(mirrored[:, None] - heads, axis=2).min(1)
    paired = (misses < _MIRRORED_WITHIN * size) & (abs(across) > _LEVEL_WITH * size)
    if not paired.any():
        return None
    paired = np.array([paired[list(path)].any() for path in rig.lineage])  # limbs may part ways below their tops
    bottom = level[paired].min()
    height = level[paired | (np.array(rig.parents) >= 0)].max() - bottom
    if height < _LEAST_HEIGHT * size:
        return None
    origin = middles[best] + up * (bottom - middles[best] @ up)
    return (heads - origin) @ axes.T / height, (rig.world_tails - origin) @ axes.T / height


class LimbSearch:
    """Searches a rig in its `upright_frame`. Costs are rough log-odds; limbs come as (+X side, -X side)."""

    def __init__(self, rig: Rig, heads: np.ndarray, tails: np.ndarray) -> None:
        self.rig, self.heads, self.tails = rig, heads, tails
        self.points: list[list[float]] = heads.tolist()

    def legs(self) -> tuple[Limb, Limb] | None:
        return self._best_pair(self._leg_candidates, self._leg_cost)

    def arms(self, legs: tuple[Limb, Limb]) -> tuple[Limb, Limb] | None:
        taken = {bone for leg in legs for top in (leg[0], leg[2]) for bone in (top, *self.rig.descendants[top])}

        def best(taken: set[int]) -> tuple[Limb, Limb] | None:
            return self._best_pair(partial(self._arm_candidates, taken=taken), partial(self._arm_cost, leg=legs[0]))

        arms = best(taken)
        if arms and self._hangs(arms[0]) and (base := self.rig.common_ancestor(arm[0] for arm in arms)) >= 0:
            # Long hair can make better arms than the real ones, but those then branch off just below its base.
            lower = best(taken | set(self.rig.descendants[base]))
            if lower and not self._hangs(lower[0]):
                below = self.points[base][2] - self.points[lower[0][0]][2]
                return lower if 0 < below < _HAIR_OVER_SHOULDERS else arms
        return arms

    def _hangs(self, limb: Limb) -> bool:
        return self.points[limb[0]][2] - self.points[limb[2]][2] > _HANGING * sum(self._lengths(limb))

    def own_ancestors(self, bone: int) -> list[int]:
        """The ancestors that hold nothing of the other side or of the trunk above: a collar, a buttock."""
        side, own = math.copysign(1, self.points[bone][0]), []
        for ancestor in reversed(self.rig.lineage[bone][:-1]):
            if (side * self.heads[self.rig.descendants[ancestor], 0]).min() < -CENTRAL:
                break
            own.append(ancestor)
        return own

    def _best_pair(
        self, candidates: Callable[[int], Iterator[Limb]], cost: Callable[[Limb], float]
    ) -> tuple[Limb, Limb] | None:
        sides = [sorted((cost(limb), limb) for limb in candidates(side))[:_BEST_OF_A_SIDE] for side in (1, -1)]
        pairs = []
        for (one_cost, one), (other_cost, other) in product(*sides):
            mismatch = sum(abs(math.log(a / b)) for a, b in zip(self._lengths(one), self._lengths(other)))
            if mismatch < _MOST_MISMATCH and max(one_cost, other_cost) < _MOST_COST:
                pairs.append((one_cost + other_cost + _MISMATCH_COST * mismatch, (one, other)))
        return min(pairs)[1] if pairs else None

    def _lengths(self, limb: Limb) -> tuple[float, float]:
        top, middle, end = (self.points[bone] for bone in limb)
        return math.dist(top, middle), math.dist(middle, end)

    def _chains(self, side: int, end: int, last: int) -> Iterator[Limb]:
        """The limbs that end at `end`, with their upper two joints at or above the bone `last`."""
        path = [bone for bone in self.rig.lineage[last] if side * self.points[bone][0] > CENTRAL]
        for top, middle in combinations(path[-_LONGEST_CHAIN:], 2):
            upper, lower = self._lengths((top, middle, end))
            if min(upper, lower) > _SHORTEST_HALF and _HALF_RATIOS[0] < lower / upper < _HALF_RATIOS[1]:
                yield top, middle, end

    def _leg_candidates(self, side: int) -> Iterator[Limb]:
        rig, height = self.rig, self.heads[:, 2]
        bones = np.flatnonzero(side * self.heads[:, 0] > CENTRAL).tolist()
        stumps = [bone for bone in bones if _LOW / 2 < height[bone] < _HIGHEST_STUMP and not rig.children[bone]]
        for end in (bone for bone in bones if height[bone] < _LOW):
            if any(bone in bones and height[bone] > _LOW for bone in rig.lineage[end]):
                yield from self._chains(side, end, rig.parents[end] if rig.parents[end] >= 0 else end)
            else:  # a foot that hangs from no leg may belong to a leg that ends in no foot
                for stump in stumps:
                    yield from self._chains(side, end, stump)

    def _arm_candidates(self, side: int, taken: set[int]) -> Iterator[Limb]:
        for end in np.flatnonzero(side * self.heads[:, 0] > CENTRAL).tolist():
            if end not in taken:
                reaching = np.flatnonzero(np.linalg.norm(self.tails - self.heads[end], axis=1) < _TOUCHING).tolist()
                for last in {self.rig.parents[end], *reaching} - {-1, end} - taken:
                    yield from self._chains(side, end, last)

    def _shape_cost(self, limb: Limb, ratio: float, balance: float) -> float:
        """Limbs are long, have two like halves, and hold nothing between their joints but twist bones."""
        rig, (upper, lower) = self.rig, self._lengths(limb)
        cost = -math.log(upper + lower) + balance * abs(math.log(lower / upper / ratio))
        for start, stop, length in ((limb[0], limb[1], upper), (limb[1], limb[2], lower)):
            for bone in rig.between(start, stop):
                before, after = (math.dist(self.points[bone], self.points[joint]) for joint in (start, stop))
                along = (before**2 - after**2 + length**2) / (2 * length)
                aside = math.sqrt(max(before**2 - along**2, 0))
                cost += _BETWEEN_COST + _ASIDE_RATE * aside / (upper + lower)
                cost += _MISPLACED_COST * (not _TWIST_PLACES[0] < along / length < _TWIST_PLACES[1])
        if limb[1] not in rig.lineage[limb[2]]:
            gap = math.dist(self.tails[limb[1]], self.points[limb[2]])
            cost += _LOOSE_COST + min(_LOOSE_GAP_RATE * gap, _MOST_GAP_COST)
            cost += _LOOSE_ANCESTOR_COST * len(self.own_ancestors(limb[2]))  # the loose foot, not its toes
        cost += _HELPER_COST * len(rig.helpers.intersection(limb))
        return cost - _CHILD_BONUS * min(len(rig.descendants[limb[2]]), _MOST_CHILDREN)

    def _leg_cost(self, leg: Limb) -> float:
        hip, knee, ankle = (self.points[bone] for bone in leg)
        upper, lower = self._lengths(leg)
        steepness = min((hip[2] - knee[2]) / upper, (knee[2] - ankle[2]) / lower)
        if steepness < _LEAST_STEEPNESS:
            return math.inf
        hung_from = max(self.points[bone][2] for bone in self.rig.lineage[leg[0]])  # long hair hangs from high up
        cost = self._shape_cost(leg, _LEG_RATIO, _LEG_RATIO_RATE) + _SLANT_RATE * (1 - steepness)
        cost += _HIGH_PELVIS_RATE * max(hung_from - _HIGHEST_PELVIS, 0)
        cost += _HIGH_ANKLE_RATE * ankle[2] * (ankle[2] > _HIGH_ANKLE)
        return cost + _BUTTOCK_COST * len(self.own_ancestors(leg[0]))

    def _arm_cost(self, arm: Limb, leg: Limb) -> float:
        shoulder, _, wrist = (self.points[bone] for bone in arm)
        length, hip = sum(self._lengths(arm)), self.points[leg[0]]
        own = self.own_ancestors(arm[0])
        base = self.rig.parents[(own or [arm[0]])[-1]]
        upright = shoulder[2] - hip[2] > max(_SHORTEST_TRUNK, abs(shoulder[1] - hip[1]))
        if base < 0 or not upright or length < _SHORTEST_ARM:
            return math.inf
        cost = self._shape_cost(arm, _ARM_RATIO, _ARM_RATIO_RATE)
        cost += _EXTRA_COLLAR_COST * (len(own) - 1) if own else _NO_COLLAR_COST
        # Wings and hair may be longer, but are no likelier for it.
        cost += _LONG_ARM_RATE * max(math.log(length / _LONG_ARM), 0)
        cost += _DEPTH_RATE * max(abs(shoulder[1] - self.points[base][1]) - _SHOULDER_DEPTH, 0)
        cost += _DEPTH_RATE * max(abs(wrist[1] - hip[1]) - _WRIST_DEPTH, 0)
        top = max(self.points[bone][2] for bone in (arm[0], *own))
        cost += _HIGH_SHOULDER_RATE * max(top - _HIGHEST_SHOULDER, 0)
        cost += _HANGING_COST * self._hangs(arm)
        cost += _NARROW_COST * (abs(shoulder[0]) < _NARROW_SHOULDERS * abs(hip[0]))
        fingers = finger_chains(self.rig, arm[2], _FINGER_REACH * length, self.heads)
        return cost - _FINGER_BONUS * min(len(fingers), _MOST_FINGERS)
