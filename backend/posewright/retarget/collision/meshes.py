"""Which points of a character's meshes are its body, and which node moves each. Hair, capes and props are left out."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from posewright.motion.rotations import dot, length, rotate, unit
from posewright.motion.skeleton import HIP_JOINTS, SHOULDER_JOINTS
from posewright.retarget.body import HEAD, RigBody
from posewright.retarget.collision.skin import PART, PARTS, ROOTS, TIPS, Skin, parts_of_nodes, skin_of

INFLUENCES = 4
_LOOSE = re.compile(
    r"\b(hair|hairs|ponytail|pigtail|twintail|braid|wig|cape|cloak|scarf|tail|wing|wings|antenna"
    r"|weapon|sword|shield|axe|gun|rifle|pistol|staff|spear|bow|quiver|knife|dagger|prop)\b|髪"
)
_LONGEST_EDGE = 0.03  # longer ones get points along them, so that a low-poly limb has a middle
_WELD = 1e-4
_OWN_BONE = 0.22  # a further bone whose skin lies farther from the skeleton carries something else
_STRAY_SHARE = 0.1  # a separate piece with more of its points astray is left out whole
_BELOW_HIPS, _BELOW_SHOULDERS, _FROM_END, _FROM_LIMB = 0.3, 0.12, 0.25, 0.15
_BULK = 3.0  # times a limb's own radius is added to those two, for a cartoon's fists and boots
_HELD = [PART[f"{side}_{limb}"] for side in ("left", "right") for limb in ("forearm", "hand")]


@dataclass(frozen=True, eq=False)
class Mesh:
    """A mesh at rest, in its rig's space. Of a dense one, only S of the V vertices need be weighed."""

    name: str
    vertices: np.ndarray  # (V, 3)
    edges: np.ndarray  # (E, 2)
    materials: dict[str, np.ndarray]  # the vertices of each
    weighed: np.ndarray  # (S,) vertices
    bones: np.ndarray  # (S, INFLUENCES), the weightiest first
    weights: np.ndarray  # (S, INFLUENCES); all 0 for a vertex that no bone moves


def is_loose(name: str) -> bool:
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|[\W\d_]", " ", name).lower()
    return bool(_LOOSE.search(words))


def skin_of_meshes(body: RigBody, meshes: Sequence[Mesh], joints: np.ndarray, axes: np.ndarray) -> tuple[Skin, Skin]:
    """The flesh, and what is left out of it but is worn stiffly on the trunk or the head, and so cannot drape.

    `joints` are the body's in the common rest pose, and `axes` (N, 3, 3) take each node's part there, to scale.
    """
    metre = 1 / float(length(axes[0, 0])[0])
    samples = [_samples(mesh, body, metre) for mesh in meshes]
    points, bones, weights, pieces, labels = (np.concatenate(column) for column in zip(*samples))
    which = np.repeat(np.arange(len(samples)), [len(sample[0]) for sample in samples])
    pieces, labels = (np.unique(values * len(samples) + which, return_inverse=True)[1] for values in (pieces, labels))
    named = np.concatenate([sample[4] > 0 for sample in samples])

    node_of, loose = _nodes_of_bones(body, points, bones[:, 0], metre)
    nodes, weights = _by_node(node_of[bones], weights)
    skin = skin_of(joints, body.parents, nodes, weights, rotate(axes[nodes], points[:, None] - body.rest[nodes]))
    stray = _strays(skin)
    dropped = loose[bones[:, 0]] | stray
    dropped |= named & ~_clothes_whole_body(skin, labels)
    dropped |= (_shares(pieces, stray) > _STRAY_SHARE) & ~_clothes_whole_body(skin, pieces)
    first = bones[np.searchsorted(which, which), 0]
    rigid = _shares(which, (bones[:, 0] == first) & (weights[:, 0] > 0.99)) == 1
    # One bone carries a prop, but also a robot's hand. So it is a prop where skin that bends covers that part.
    covered = np.bincount(skin.parts[~rigid & ~dropped], minlength=len(PARTS)) > 0
    dropped |= rigid & np.isin(skin.parts, _HELD) & covered[skin.parts]
    worn = dropped & rigid & np.isin(first, body.bones) & (skin.parts <= PART["head"])
    return skin.only(~dropped), skin.only(worn)


def _samples(mesh: Mesh, body: RigBody, metre: float) -> tuple[np.ndarray, ...]:
    """Points in the world, their bones and weights, their connected piece, and their loose name's number or 0."""
    finite = np.isfinite(mesh.vertices).all(1)
    vertices = body.rig.in_world(np.where(finite[:, None], mesh.vertices, 0))
    labels = np.full(len(vertices), int(is_loose(mesh.name)))
    for number, (name, own) in enumerate(mesh.materials.items(), 2):
        if is_loose(name):
            labels[own] = number
    rows, moved = np.full(len(vertices), -1), np.flatnonzero((mesh.weights[:, 0] > 0) & finite[mesh.weighed])
    rows[mesh.weighed[moved]] = moved
    edges = mesh.edges[(rows[mesh.edges] >= 0).all(1)]
    spans = length(vertices[edges[:, 0]] - vertices[edges[:, 1]])[:, 0]
    counts = np.minimum(spans / (_LONGEST_EDGE * metre), 16).astype(int)
    edges = edges.repeat(counts, 0)
    steps = np.arange(len(edges)) - (np.cumsum(counts) - counts).repeat(counts)
    shares = ((steps + 1) / (counts.repeat(counts) + 1))[:, None]
    between = vertices[edges[:, 0]] * (1 - shares) + vertices[edges[:, 1]] * shares
    nearer = np.concatenate([mesh.weighed[moved], np.where(shares[:, 0] < 0.5, edges[:, 0], edges[:, 1])])
    points = np.concatenate([vertices[mesh.weighed[moved]], between])
    pieces = _pieces(vertices / metre, mesh.edges)
    return points, mesh.bones[rows[nearer]], mesh.weights[rows[nearer]], pieces[nearer], labels[nearer]


def _pieces(vertices: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """A number for each connected piece. Exporters split vertices along seams, so those in one place are one."""
    cells = np.round(vertices / _WELD).astype(np.int64) @ np.array([1, 1 << 20, 1 << 40])
    _, first, welded = np.unique(cells, return_index=True, return_inverse=True)
    roots = first[welded]
    while len(edges := edges[roots[edges[:, 0]] != roots[edges[:, 1]]]):
        starts, ends = roots[edges.T]
        roots[np.maximum(starts, ends)] = np.minimum(starts, ends)
        while ((above := roots[roots]) != roots).any():
            roots = above
    return roots


def _nodes_of_bones(body: RigBody, points: np.ndarray, bones: np.ndarray, metre: float) -> tuple[np.ndarray, ...]:
    """The node that each of the rig's bones moves with, and whether it carries something loose instead."""
    rig, own = body.rig, {bone: node for node, bone in enumerate(body.bones) if bone >= 0}
    counts = np.bincount(bones, minlength=len(rig))
    middles = (
        np.stack([np.bincount(bones, column, len(rig)) for column in points.T], 1) / np.maximum(counts, 1)[:, None]
    )
    starts = np.array(body.parents[1:])
    distances = _distances(middles[:, None], body.rest[starts], body.rest[1:]) / metre
    parts = parts_of_nodes(body.parents)
    nodes, loose = np.full(len(rig), -1), np.zeros(len(rig), bool)
    for bone, parent in enumerate(rig.parents):
        # Rigify's deforming bones, and those of other control rigs, stand beside the bones that they copy.
        twin = rig.index.get(re.sub(r"^DEF-(.*?\.[LR]|.*)(\.\d+)?$", r"ORG-\1", rig.names[bone]), bone)
        copied = [link.target for link in rig.links.get(bone, ()) if link.kind in ("copy", "rotation", "parent")]
        if found := [own[each] for each in (bone, twin, *copied) if each in own]:
            nodes[bone] = found[0]
            continue
        nodes[bone] = nodes[parent] if parent >= 0 else -1
        far = bool(counts[bone]) and distances[bone].min() > _OWN_BONE
        if nodes[bone] < 0 and counts[bone]:
            nodes[bone] = starts[distances[bone].argmin()]
        elif far and parts[nodes[bone]] == PART["head"]:  # a head may be any size, but only hair hangs from it
            far = (middles[bone] - body.rest[HEAD]) @ body.frame[1] < 0
        loose[bone] = far or is_loose(rig.names[bone]) or (parent >= 0 and loose[parent])
    return np.maximum(nodes, 0), loose


def _by_node(nodes: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """With the weightiest node first, since several bones may move with one."""
    totals = ((nodes[:, :, None] == nodes[:, None]) * weights[:, None]).sum(2)
    order = np.argsort(-totals, 1, kind="stable")
    weights = np.take_along_axis(weights, order, 1)
    return np.take_along_axis(nodes, order, 1), weights / weights.sum(1, keepdims=True)


def _strays(skin: Skin) -> np.ndarray:
    """The points that lie where no flesh of their part could."""
    joints, heights = skin.joints, skin.points[:, 1]
    stray = (skin.parts == PART["hips"]) & (heights < joints[HIP_JOINTS, 1].mean() - _BELOW_HIPS)
    on_head = np.isin(skin.parts, [PART["neck"], PART["head"]])
    stray |= on_head & (heights < joints[SHOULDER_JOINTS, 1].mean() - _BELOW_SHOULDERS)
    girths = {}
    for part, root in ROOTS.items():
        own = skin.of(part)
        distances = _distances(skin.points[own], joints[root], joints[TIPS.get(part, root)])
        girths[part] = float(np.quantile(distances, 0.25)) if len(own) else 0.0
        bulk = _BULK * girths[part.replace("hand", "forearm").replace("foot", "shin")]
        stray[own] = distances > bulk + (_FROM_LIMB if part in TIPS else _FROM_END)
    return stray


def _clothes_whole_body(skin: Skin, groups: np.ndarray) -> np.ndarray:
    """For each point, whether its group covers most parts: then it is the body, whatever its name or its fringes."""
    covered = np.zeros((groups.max() + 1, len(PARTS)), bool)
    covered[groups, skin.parts] = True
    return (covered.sum(1) > 0.7 * len(PARTS))[groups]


def _shares(groups: np.ndarray, marked: np.ndarray) -> np.ndarray:
    """For each point, the share of its group that is marked."""
    return (np.bincount(groups, marked) / np.maximum(np.bincount(groups), 1))[groups]


def _distances(points: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """From points to line segments."""
    along = unit(ends - starts)
    return length(points - starts - along * np.clip(dot(points - starts, along), 0, length(ends - starts)))[..., 0]
