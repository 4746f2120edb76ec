"""The torch twin of `posewright.motion.hand_anatomy`'s kinematics, for losses on joint positions."""

import torch

from posewright.motion import hand_anatomy

_AXES = torch.tensor(hand_anatomy.AXES.reshape(hand_anatomy.ANGLE_COUNT, 45), dtype=torch.float32)
_FINGERS = hand_anatomy.OFFSETS.reshape(5, 3, 3)
_CLOSING = torch.tensor(hand_anatomy.CLOSING[::3], dtype=torch.float32)
_BONES = torch.tensor(_FINGERS[:, [1, 2, 2]], dtype=torch.float32)


def turned(turns: torch.Tensor, vectors: torch.Tensor) -> torch.Tensor:
    """Vectors (..., 3) after axis-angle `turns`."""
    angle = (turns.square().sum(-1, keepdim=True) + 1e-8).sqrt()
    turns, vectors = torch.broadcast_tensors(turns, vectors)
    across = torch.linalg.cross(turns, vectors)
    return (
        vectors
        + angle.sin() / angle * across
        + 2 * ((angle / 2).sin() / angle) ** 2 * torch.linalg.cross(turns, across)
    )


def finger_points(angles: torch.Tensor) -> torch.Tensor:
    """Each finger's two outer joints and tip (..., 5, 3, 3), from its knuckle."""
    turns = (angles @ _AXES).unflatten(-1, (5, 3, 3))
    last = turned(turns[..., 2, :], _BONES[:, 2])
    outer = turned(turns[..., 1:2, :], torch.stack([_BONES[:, 1].expand_as(last), last], -2))
    bones = torch.cat([_BONES[:, :1].expand_as(outer[..., :1, :]), outer], -2)
    return turned(turns[..., :1, :], bones @ _CLOSING.mT).cumsum(-2)
