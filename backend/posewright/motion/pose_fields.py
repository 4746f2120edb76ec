"""A live pose as plain lists, for the link (docs/protocol.md)."""

from typing import Any

import numpy as np

from posewright.motion.clip import CHANNELS, Clip


def pose_to_fields(clip: Clip) -> dict[str, Any]:
    """The clip's last frame."""
    arrays = {"poses": clip.poses[-1], "trans": clip.trans[-1], "rest_joints": clip.rest_joints}
    arrays |= {name: values[-1] for name, values in clip.channels.items()}
    arrays |= {"rate": np.array(clip.rate), "time": clip.source_start + clip.times[-1]}
    return {name: np.round(np.asarray(values, float), 5).tolist() for name, values in arrays.items()}


def pose_from_fields(fields: dict[str, Any]) -> Clip:
    return Clip(
        poses=np.array([fields["poses"]], float),
        trans=np.array([fields["trans"]], float),
        rate=fields["rate"],
        source_start=fields["time"],
        rest_joints=np.array(fields["rest_joints"], float),
        channels={name: np.array([fields[name]], float) for name in CHANNELS if name in fields},
    )
