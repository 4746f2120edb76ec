"""A made-up walk, and the same walk as other tools would save it."""

import json
from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from posewright.motion import kinect
from posewright.motion.clip import Clip
from posewright.motion.rotations import axis_angle_to_matrix, matrix_to_axis_angle, rotate, unit
from posewright.motion.skeleton import INDEX, MEAN_HANDS, NAMES, PARENTS, REST_JOINTS, SIDES, Y_UP_TO_Z_UP

LIMBS = [
    (INDEX[f"{side}_{start}"], INDEX[f"{side}_{end}"])
    for side in SIDES
    for start, end in (("shoulder", "elbow"), ("elbow", "wrist"), ("hip", "knee"), ("knee", "ankle"))
]


def walk(frames=60, rate=30.0, rest=REST_JOINTS):
    """A walk round a bend, whose lower foot stays flat and in place on the floor."""
    phase = 2 * np.pi * np.arange(frames) / rate
    poses = np.zeros((frames, 55, 3))
    heading = axis_angle_to_matrix(0.1 * phase[:, None] * [0, 1, 0])
    poses[:, 0] = matrix_to_axis_angle(Y_UP_TO_Z_UP @ heading)
    for side, sign in zip(SIDES, (1, -1)):
        hip, knee = 0.35 * sign * np.sin(phase) - 0.1, 0.15 + 0.8 * np.maximum(-sign * np.cos(phase), 0) ** 2
        for name, angle in (("hip", hip), ("knee", knee), ("ankle", -hip - knee)):
            poses[:, INDEX[f"{side}_{name}"], 0] = angle
        poses[:, INDEX[f"{side}_shoulder"]] = [0, 0, -1.2 * sign] + np.sin(phase)[:, None] * [-0.2 * sign, 0.1, 0]
        poses[:, INDEX[f"{side}_elbow"], 1] = -sign * (0.6 + 0.2 * np.sin(phase))
    poses[:, INDEX["head"], 1] = 0.3 * np.sin(phase / 2)
    poses[:, 25:] = MEAN_HANDS.reshape(30, 3) * (0.8 + 0.4 * np.sin(phase)[:, None, None])
    clip = Clip(poses, np.zeros((frames, 3)), rate, np.array(rest))
    toes = clip.forward()[1][:, [10, 11]]
    steps = np.diff(toes, axis=0)[np.arange(frames - 1), toes[1:, :, 2].argmin(1)]
    trans = -np.vstack([np.zeros(3), np.cumsum(steps, axis=0)])
    trans[:, 2] = 0.02 - toes[..., 2].min(1)
    return replace(clip, trans=trans)


def turned(clip, rotation, shift=(0, 0, 0)):
    """Poses (T, 55, 3) and trans of `clip` in another world."""
    poses, pelvis = clip.poses.copy(), clip.rest_joints[0]
    poses[:, 0] = matrix_to_axis_angle(rotation @ axis_angle_to_matrix(poses[:, 0]))
    return poses, (clip.trans + pelvis) @ rotation.T - pelvis + shift


def body_error(got, want, summary=np.max):
    """The distance, in metres, between two clips' body joints, after a horizontal shift."""
    difference = (got.forward()[1] - want.forward()[1])[:, :22]
    return summary(np.linalg.norm(difference - difference.mean((0, 1)) * [1, 1, 0], axis=-1))


def limb_degrees(got, want):
    """The angle (T, 8) between two clips' limbs."""
    a, b = (unit(np.stack([p[:, j] - p[:, i] for i, j in LIMBS], 1)) for p in (got.forward()[1], want.forward()[1]))
    return np.degrees(np.arccos((a * b).sum(-1).clip(-1, 1)))


def kinect_points(clip, tilt=0.0):
    """Millimetres (T, 32, 3) as a sensor 1 m up and 3 m away sees them, looking down by `tilt` radians."""
    world, positions = (values[:, kinect.CARRIERS] for values in clip.forward())
    points = positions + rotate(world, kinect.anchors(clip.rest_joints) - clip.rest_joints[kinect.CARRIERS])
    to_sensor = axis_angle_to_matrix(np.array([np.pi / 2 + tilt, 0, 0]))
    return (1000 * (points - [0, -3, 1]) @ to_sensor.T).round(2)


def kinect_csv(points, heading="{joint} ({axis})", step=33333):
    header = [heading.format(joint=name, n=n, axis=axis) for n, name in enumerate(kinect.NAMES) for axis in "xyz"]
    rows = [[f"{(10 + i) * step}", "1", *(f"{value:.2f}" for value in frame.ravel())] for i, frame in enumerate(points)]
    return "".join(";".join(row) + "\n" for row in [["timestamp", "body_idx", *header], *rows])


def kinect_json(frames):
    """From one dict of body ids and points for each frame."""
    records = [
        {
            "bodies": [{"body_id": body, "joint_positions": points.tolist()} for body, points in bodies.items()],
            "frame_id": index,
            "num_bodies": len(bodies),
            "timestamp_usec": (10 + index) * 33333,
        }
        for index, bodies in enumerate(frames)
    ]
    return json.dumps({"frames": records, "joint_names": kinect.NAMES, "k4abt_sdk_version": "1.1.2"}, indent=1)


def bvh_text(clip, order="ZXY", world=Y_UP_TO_Z_UP.T, scale=100, positions=None):
    """The body as another tool's BVH. `positions` gives every bone channels that "replace" or "add" to its offset."""
    frame = world @ Y_UP_TO_Z_UP  # from the rest frame to the file's
    rest = scale * clip.rest_joints @ frame.T
    local = axis_angle_to_matrix(clip.poses)
    local[:, 0] = Y_UP_TO_Z_UP.T @ local[:, 0]
    lines, columns = ["HIERARCHY"], []

    def add(joint):
        offset = rest[joint] - rest[PARENTS[joint]] if joint else np.zeros(3)
        channels = [f"{axis}position" for axis in "XYZ" if positions or not joint] + [f"{a}rotation" for a in order]
        lines.extend(
            [f"{'JOINT' if joint else 'ROOT'} {NAMES[joint]}", "{", "OFFSET {:.4f} {:.4f} {:.4f}".format(*offset)]
        )
        lines.append(f"CHANNELS {len(channels)} {' '.join(channels)}")
        if not joint:
            columns.append(scale * (clip.trans + clip.rest_joints[0]) @ world.T)
        elif positions:
            columns.append(np.tile(offset * (positions == "replace"), (len(clip), 1)))
        columns.append(Rotation.from_matrix(frame @ local[:, joint] @ frame.T).as_euler(order, degrees=True))
        children = [child for child in range(22) if PARENTS[child] == joint]
        for child in children:
            add(child)
        if not children:
            lines.extend(["End Site", "{", "OFFSET {:.4f} {:.4f} {:.4f}".format(*offset / 2), "}"])
        lines.append("}")

    add(0)
    lines += ["MOTION", f"Frames: {len(clip)}", f"Frame Time: {1 / clip.rate:.6f}"]
    return "\n".join(lines + [" ".join(f"{value:.4f}" for value in row) for row in np.hstack(columns)]) + "\n"
