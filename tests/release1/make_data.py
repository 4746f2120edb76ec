"""Run with release 1: python make_data.py DEPTH_TAKE_FOLDER"""

import os
import sys
from pathlib import Path

import numpy as np
from posewright.pipeline.tracker import Tracker
from posewright.solving.hands import synthesize_hands

from posewright.formats import read_motion
from posewright.live.take import TakeWriter, solved_take
from posewright.motion.clip_file import load_clip, save_clip
from posewright.options import CaptureOptions
from posewright.pipeline.capture import capture
from posewright.pipeline.footage import lens_of, open_footage
from posewright.weights import load_weights

DATA = Path(__file__).parent / "data"
TALK = DATA.parents[1] / "data" / "presenter.mp4"
expected = {}


def record(name, video, options, stored_options):
    footage = open_footage(video, options)
    seen = [each[0] for _, each in Tracker(options, lens_of(footage, options)[0]).follow_all(footage)]
    writer = TakeWriter(DATA / f"{name}.take", footage.size, stored_options)
    for each in seen:
        writer.append(each, None)
    writer.close()
    clip = solved_take(DATA / f"{name}.take")
    expected[f"{name}_joints"] = clip.forward()[1]
    expected[f"{name}_body_pixels"] = [each.body.pixels for each in seen]
    expected[f"{name}_edges"] = seen[0].edges
    return seen, clip


seen, clip = record("talk", TALK, CaptureOptions(end=0.4), CaptureOptions(height=1.6, fov=60.0, wrists="network"))
expected["talk_hand_world"] = [[hand.world for hand in each.hands] for each in seen]
expected["talk_face_shape"] = [each.face.shape for each in seen]
expected["talk_face_weights"] = clip.channels["face_weights"]

depth = Path(sys.argv[1])
sensor = CaptureOptions(end=0.3, depth=str(depth / "depth"), camera=str(depth / "camera.json"), hands="relaxed")
seen, _ = record("depth", depth / "video.mp4", sensor, CaptureOptions(hands="relaxed", face=False, fov=65.0))
expected["depth_sensed"], expected["depth_floor"] = [each.sensed for each in seen], seen[0].floor

save_clip(capture(TALK, CaptureOptions(start=1.0, end=1.4))[0].clip, DATA / "clip.npz")
expected["clip_joints"] = load_clip(DATA / "clip.npz").forward()[1]

random = np.random.default_rng(1)
network = {
    name: np.resize(random.normal(0, 0.08, 61), values.shape).astype(np.float16) if values.ndim else 1
    for name, values in load_weights("hand_synthesis").items()
}
np.savez_compressed(DATA / "hand_synthesis.npz", **network)
os.environ["POSEWRIGHT_HAND_SYNTHESIS"] = str(DATA / "hand_synthesis.npz")
expected["synthesized_poses"] = synthesize_hands(read_motion(DATA / "clip.npz")).poses

np.savez_compressed(DATA / "expected.npz", **{name: np.array(each, np.float32) for name, each in expected.items()})
