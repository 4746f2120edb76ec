"""On the take with depth: each joint's measured place, the floor, and the clip with and without depth."""

import json
from pathlib import Path

import numpy as np

from benchmarks.takes import Takes, parser, print_head, print_row
from posewright.evidence.crop import Crop
from posewright.motion.clip import Clip
from posewright.motion.skeleton import INDEX, PARENTS, SIDES
from posewright.options import CaptureOptions
from posewright.perception.body.network import BodyNetwork
from posewright.perception.depth.floor import fit_floor
from posewright.perception.depth.joints import JOINTS, measure_joints
from posewright.perception.people.detector import Detector
from posewright.perception.runtime.network import Runtime
from posewright.pipeline.capture import capture
from posewright.sources.depth import DepthVideo

_KINDS = ("shoulder", "elbow", "wrist", "hip", "knee", "ankle")
_TRUE = [INDEX[f"{side}_{kind}"] for kind in _KINDS for side in SIDES]


def _measurements(take: Path, truth: np.ndarray) -> None:
    placement = json.loads((take / "camera.json").read_text())
    rotation, shift = np.array(placement["R"]), np.array(placement["t"])
    video, network = DepthVideo(take / "video.mp4", take / "depth", take / "camera.json"), BodyNetwork(Runtime())
    crop, joints, floors = None, [], []
    for frame, true in zip(video, truth[:, _TRUE] @ rotation.T + shift):
        assert frame.depth is not None
        body = network(frame.image, crop or Detector(Runtime())(frame.image, Crop(*video.camera.centre, 640), 0.3)[0])
        crop = body.crop
        points, weights = measure_joints(frame.depth, body, video.camera)
        x, y = np.rint(body.pixels[JOINTS]).astype(int).clip(0, np.array(video.size) - 1).T
        under = (
            video.camera.rays(body.pixels[JOINTS]) * np.where(frame.depth[y, x] > 0, frame.depth[y, x], np.nan)[:, None]
        )
        errors = 1000 * np.linalg.norm(np.stack([under, points[JOINTS]]) - true, axis=-1)
        joints.append([*errors, weights[JOINTS].min(1)])
        if floor := fit_floor(frame.depth, video.camera, np.array([0.0, -1.0, 0.0])):
            floors.append(
                [np.degrees(np.linalg.norm(floor[0] - rotation[:, 2])), 1000 * (floor[1] + shift @ rotation[:, 2])]
            )
    print_head("mean error, mm", "the pixel under the landmark", "measured", "measured, by weight")
    for kind, (pixel, errors, weights) in zip(_KINDS, np.split(np.stack(joints, 1), len(_KINDS), axis=2)):
        print_row(kind, np.nanmean(pixel), errors[weights > 0].mean(), np.average(errors, weights=weights))
    tilt, height = np.abs(floors).mean(0)
    print(
        f"\nThe floor is found in {len(floors)} of {len(truth)} frames, off by {tilt:.2f} degrees and {height:.1f} mm\n"
    )


def _size(joints: np.ndarray) -> float:
    """The limbs' bones and the trunk, end to end."""
    ends = _TRUE[2:6] + _TRUE[8:]
    limbs = np.linalg.norm(joints[:, ends] - joints[:, np.array(PARENTS)[ends]], axis=-1).sum(1)
    return float((limbs + np.linalg.norm(joints[:, _TRUE[:2]] - joints[:, _TRUE[6:8]], axis=-1).sum(1)).mean())


def main() -> None:
    takes = Takes(parser(__doc__).parse_args().shared)
    (take,) = takes.named("render_depth")
    truth = np.load(take / "truth.npz")["joints"]
    _measurements(take, truth)
    print_head("capture", "pose, mm", "world, mm", "error of size, %")
    with_depth = CaptureOptions(depth=str(take / "depth"), camera=str(take / "camera.json"))
    for name, options in (("colour alone", CaptureOptions()), ("with depth", with_depth)):
        clip: Clip = capture(take / "video.mp4", options)[0].clip
        score = takes.score(clip, take)
        print_row(name, score["pose"], score["world"], 100 * (_size(clip.forward()[1]) / _size(truth) - 1))


if __name__ == "__main__":
    main()
