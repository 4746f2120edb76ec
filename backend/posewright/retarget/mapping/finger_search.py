"""Telling the fingers of a hand apart by their shape."""

import numpy as np

from posewright.motion.rotations import unit
from posewright.retarget.rig import Rig

_FINGERS = ("index", "middle", "ring", "pinky")


def finger_chains(rig: Rig, wrist: int, reach: float, heads: np.ndarray) -> list[list[int]]:
    """The distinct chains of two or more bones under `wrist`, or none if it holds more than a hand of size `reach`."""
    chains, starts = [], list(rig.children[wrist])
    while starts:
        chain = [starts.pop()]
        while children := rig.children[chain[-1]]:
            chain.append(max(children, key=lambda child: len(rig.descendants[child])))
            starts += [child for child in children if child != chain[-1]]
        if np.linalg.norm(heads[chain[-1]] - heads[chain[0]]) > 0.02 * reach:
            chains.append(chain)
    distinct: list[list[int]] = []
    for chain in sorted(chains, key=len):  # of a finger and its constrained copy, the finger is the plainer
        if all(np.linalg.norm(heads[chain[-1]] - heads[other[-1]]) > 0.02 * reach for other in distinct):
            distinct.append(chain)
    near = [chain for chain in distinct if np.linalg.norm(heads[chain[-1]] - heads[wrist]) < 1.5 * reach]
    return near if len(near) > len(distinct) / 2 else []


def find_fingers(rig: Rig, wrist: int, arm_length: float) -> dict[str, int]:
    """The bones of "thumb1" to "pinky3", as far as the hand has them."""
    heads = rig.world_heads - rig.world_heads[wrist]
    chains = finger_chains(rig, wrist, 0.6 * arm_length, heads)
    chains = [chain for chain in chains if not _copies_another(chain, chains, heads, 0.002 * arm_length)]
    chains = sorted(chains, key=lambda chain: -min(len(chain), 3))[:5]
    if len(chains) < 2:
        return {}
    along = unit(np.mean([heads[chain[-1]] for chain in chains], axis=0))
    thumb = min(chains, key=lambda chain: heads[chain[-1]] @ along)
    fingers = [_from_knuckle(chain, heads) for chain in chains if chain is not thumb]

    knuckles = heads[[finger[0] for finger in fingers]]
    across = np.linalg.svd(knuckles - knuckles.mean(0))[2][0]
    across *= np.sign(across @ (knuckles.mean(0) - heads[thumb[-1]]))
    fingers.sort(key=lambda finger: heads[finger[0]] @ across)

    if len(thumb) > 2 and min(map(len, fingers)) > 3:
        thumb = thumb[:-1]  # every digit ends in a marker for its tip
    lacks_base = len(thumb) == 2 and len(fingers[0]) > 2
    joints = {f"thumb{number}": bone for number, bone in enumerate(thumb[-3:], 1 + lacks_base)}
    for name, finger in zip(_FINGERS, fingers):
        joints |= {f"{name}{number}": bone for number, bone in enumerate(finger[:3], 1)}
    return joints


def _copies_another(chain: list[int], chains: list[list[int]], heads: np.ndarray, tolerance: float) -> bool:
    return any(
        len(other) < len(chain) and np.linalg.norm(heads[chain] - heads[other[0]], axis=1).min() < tolerance
        for other in chains
        if np.linalg.norm(heads[other[0]]) > 10 * tolerance
    )


def _from_knuckle(chain: list[int], heads: np.ndarray) -> list[int]:
    """Drop the palm's bones, which start nearer to the wrist than they are long."""
    while len(chain) > 2 and np.linalg.norm(heads[chain[0]]) < 1.1 * np.linalg.norm(heads[chain[1]] - heads[chain[0]]):
        chain = chain[1:]
    return chain
