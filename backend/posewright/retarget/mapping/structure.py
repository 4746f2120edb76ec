"""Mapping by structure and geometry, for rigs whose names mean nothing."""

from itertools import islice

import numpy as np

from posewright.motion.rotations import unit
from posewright.motion.skeleton import SIDES
from posewright.retarget.mapping.finger_search import find_fingers
from posewright.retarget.mapping.limb_search import CENTRAL, Limb, LimbSearch, upright_frame
from posewright.retarget.rig import Rig

# Lengths are shares of the rig's height, unless a comment gives another unit.
_VERTICAL = 0.99  # the cosine at which an axis of the armature is the world's Z, already tried
_FOOT_VOTE, _ELBOW_VOTE, _HABIT_VOTE = 2.0, 0.5, 0.005  # on which way is ahead; a knee's is 1
_TOE_AHEAD, _TOE_AWAY = 0.05, 0.18  # shins, from the ankle
_PELVIS_MARGIN = 0.01
_LEAST_RISE = 0.005  # from one bone of the neck to the next
_STEEP, _STEEP_IF_ALONE = 0.5, 0.2  # the sine of that step's slope
_HIGHEST_HEAD = 0.55  # trunks over the shoulders
_LOWEST_NECK = 0.05  # trunks over the shoulders
_HIGHEST_CHEST, _SHORTEST_CHEST = 0.1, 0.2  # trunks: over the shoulders, and from its head up to that height
_EYES_MIRRORED_WITHIN = 0.005
_WIDEST_EYES = 0.5  # an eye's distance to the side, over its distance ahead


def maps_by_structure(rig: Rig) -> list[dict[str, int]]:
    """The joints found if up is the world's Z, and, failing that, along another of the armature's axes."""
    if len(rig) < 2:
        return [{}]
    ups = [
        np.array([0.0, 0.0, 1.0]),
        *(axis for axis in (*rig.orientation.T, *-rig.orientation.T) if axis[2] < _VERTICAL),
    ]
    upright = _search(rig, ups[0])
    others = () if "head" in upright else (_search(rig, up) for up in ups[1:])
    return [upright, *islice((joints for joints in others if "head" in joints), 1)]


def _search(rig: Rig, up: np.ndarray) -> dict[str, int]:
    frame = upright_frame(rig, up)
    if not frame or not (legs := (search := LimbSearch(rig, *frame)).legs()):
        return {}
    heads, arms = search.heads, search.arms(legs)
    order = 1 if _faces_minus_y(search, legs, arms, up) else -1
    joints: dict[str, int] = {}
    for side, leg in zip(SIDES, legs[::order]):
        joints |= dict(zip((f"{side}_hip", f"{side}_knee", f"{side}_ankle"), leg))
        if (toe := _toe(rig, heads, leg, -order)) is not None:
            joints[f"{side}_foot"] = toe
    if (pelvis := _pelvis(rig, heads, legs, arms)) >= 0:
        joints["pelvis"] = pelvis
    if not arms:
        return joints
    for side, arm in zip(SIDES, arms[::order]):
        joints |= dict(zip((f"{side}_shoulder", f"{side}_elbow", f"{side}_wrist"), arm))
        if own := search.own_ancestors(arm[0]):
            joints[f"{side}_collar"] = own[-1]
        length = np.linalg.norm(np.diff(rig.world_heads[list(arm)], axis=0), axis=1).sum()
        joints |= {f"{side}_{name}": bone for name, bone in find_fingers(rig, arm[2], length).items()}
    return joints | _neck_and_head(rig, heads, joints, legs, arms)


def _faces_minus_y(search: LimbSearch, legs: tuple[Limb, Limb], arms: tuple[Limb, Limb] | None, up: np.ndarray) -> bool:
    """Toes, knees and hands point forwards. Where all is straight, the rig is taken to face as Blender's do."""
    rig, ahead = search.rig, -search.heads[:, 1]
    vote = 0.0
    for hip, knee, ankle in legs:
        foot = (
            ahead[rig.descendants[ankle]] if rig.descendants[ankle] else -0.5 * (search.tails + search.heads)[ankle, 1]
        )
        vote += _FOOT_VOTE * (np.mean(foot) - ahead[ankle]) + ahead[knee] - (ahead[hip] + ahead[ankle]) / 2
    for shoulder, elbow, wrist in arms or ():
        vote += _ELBOW_VOTE * ((ahead[shoulder] + ahead[wrist]) / 2 - ahead[elbow])
    facing = np.cross(unit(rig.world_heads[legs[0][0]] - rig.world_heads[legs[1][0]]), up)
    return bool(vote - _HABIT_VOTE * facing[1] > 0)


def _toe(rig: Rig, heads: np.ndarray, leg: Limb, forward: int) -> int | None:
    """The first bone well ahead of the ankle; of several, the one that carries most."""
    ankle, shin = leg[2], np.linalg.norm(heads[leg[2]] - heads[leg[1]])
    offsets = heads - heads[ankle]
    ahead = [bone for bone in rig.descendants[ankle] if forward * offsets[bone, 1] > _TOE_AHEAD * shin]
    far = [bone for bone in ahead if np.linalg.norm(offsets[bone]) > _TOE_AWAY * shin]
    return max(far, key=lambda bone: len(rig.descendants[bone]), default=None)


def _pelvis(rig: Rig, heads: np.ndarray, legs: tuple[Limb, Limb], arms: tuple[Limb, Limb] | None) -> int:
    """The bone that holds both legs; its parent if that is as near to them and holds the trunk too."""
    hips = [leg[0] for leg in legs]
    pelvis = rig.common_ancestor(hips)
    if pelvis < 0 or (parent := rig.parents[pelvis]) < 0:
        return pelvis
    own, above = np.linalg.norm(heads[[pelvis, parent]] - heads[hips].mean(0), axis=1)
    holds_trunk = arms is None or pelvis in rig.lineage[arms[0][0]]
    margin = -_PELVIS_MARGIN if holds_trunk else _PELVIS_MARGIN
    return parent if above < own + margin and not rig.links.get(parent) else pelvis


def _neck_and_head(
    rig: Rig, heads: np.ndarray, joints: dict[str, int], legs: tuple[Limb, Limb], arms: tuple[Limb, Limb]
) -> dict[str, int]:
    chest = rig.common_ancestor(arm[0] for arm in arms)
    shoulder_height = heads[arms[0][0], 2]
    trunk = shoulder_height - heads[legs[0][0], 2]
    limbs = {bone for limb in (*arms, *legs) for bone in rig.lineage[limb[0]]}

    def rising(bone: int) -> list[int]:
        tops = {child: heads[[child, *rig.descendants[child]], 2].max() for child in rig.children[bone]}
        central = [child for child in tops if child not in limbs and abs(heads[child, 0]) < 2 * CENTRAL]
        if len(central) > 1:  # not one of a pair of eyes
            central = [child for child in central if abs(heads[child, 0]) < CENTRAL / 2]
        return [child for child in central if tops[child] > max(shoulder_height, heads[bone, 2] + _LEAST_RISE)]

    # The neck may branch off below the bone that holds the arms.
    base = next((bone for bone in reversed(rig.lineage[chest]) if rising(bone)), None) if chest >= 0 else None
    if base is None:
        return {}
    chain = [max(rising(base), key=lambda bone: (len(rig.descendants[bone]), heads[bone, 2]))]
    while options := rising(chain[-1]):
        bone = max(options, key=lambda bone: len(rig.descendants[bone]))
        step = heads[bone] - heads[chain[-1]]
        carries_most = 2 * (len(rig.descendants[bone]) + 1) > len(rig.descendants[chain[-1]]) - (len(chain) == 1)
        steep = _STEEP_IF_ALONE if len(rig.children[chain[-1]]) == 1 and rig.children[bone] else _STEEP
        too_high = len(chain) > 1 and heads[bone, 2] > shoulder_height + _HIGHEST_HEAD * trunk
        if not carries_most or too_high or step[2] < max(steep * np.linalg.norm(step), _LEAST_RISE):
            break
        chain.append(bone)
    if len(chain) > 1 and not rig.children[chain[-1]] and (chain[-1] in rig.helpers or _marks_tips(rig, joints)):
        chain.pop()
    chest_top = shoulder_height + _HIGHEST_CHEST * trunk
    while len(chain) > 2 and max(heads[chain[1], 2], heads[chain[0], 2] + _SHORTEST_CHEST * trunk) < chest_top:
        chain.pop(0)  # a chest bone above the one that holds the arms
    if len(chain) == 1 and heads[base, 2] > shoulder_height + _LOWEST_NECK * trunk:
        chain.insert(0, base)  # the arms hang from the neck, as a Biped's do
    return {"head": chain[-1]} | ({"neck": chain[0]} if len(chain) > 1 else {}) | _eyes(rig, heads, chain[-1], joints)


def _marks_tips(rig: Rig, joints: dict[str, int]) -> bool:
    """Whether the rig's chains end in bones that only mark their tips, as FBX and BVH files' do."""
    ends = [joints[joint] for joint in ("left_foot", "left_index3") if joint in joints]
    return bool(ends) and all(len(rig.children[end]) == 1 for end in ends)


def _eyes(rig: Rig, heads: np.ndarray, head: int, joints: dict[str, int]) -> dict[str, int]:
    """Only a head's one pair of bones can be told to be its eyes without names."""
    left = np.sign(heads[joints["left_hip"], 0])
    pair = sorted((b for b in rig.children[head] if abs(heads[b, 0]) > CENTRAL / 2), key=lambda b: -left * heads[b, 0])
    if len(pair) != 2:
        return {}
    offsets = (heads[pair] - heads[head]) * [left, -left, 1]
    mirrored = np.allclose(offsets[0], offsets[1] * [-1, 1, 1], atol=_EYES_MIRRORED_WITHIN)
    placed = mirrored and offsets[0, 0] < _WIDEST_EYES * offsets[0, 1]
    return {f"{side}_eye_smplhf": bone for side, bone in zip(SIDES, pair)} if placed and offsets[0, 2] > 0 else {}
