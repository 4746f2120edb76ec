"""Run with release 2: python make_data.py"""

from contextlib import chdir
from pathlib import Path

import numpy as np
from posewright.tracking.tracks_file import load_tracks

from posewright.cli import main
from posewright.fixes import Fix, save_fixes
from posewright.motion.clip_file import load_clip

DATA = Path(__file__).resolve().parent / "data"
FOOTAGE = DATA.parents[1] / "data"
CLIP = DATA / "scratch.npz"
expected = {}


def run(name, *words):
    assert main([*map(str, words), "-o", str(CLIP)]) == 0
    clip = load_clip(CLIP)
    CLIP.unlink()
    expected[f"{name}_joints"] = clip.forward()[1][:, :22]
    return clip


talk, throw = DATA / "talk.tracking", DATA / "throw.tracking"
clip = run(
    "talk", "capture", FOOTAGE / "presenter.mp4", "--start", 1, "--end", 1.5, "--height", 1.6, "--tracking", talk
)
expected["talk_face_weights"] = clip.channels["face_weights"]
seen = load_tracks(talk).views[0].people[0].observations
for key in ("pixels", "world", "visibility", "peaks", "relief"):
    expected[f"talk_body_{key}"] = [getattr(each.body, key) for each in seen]
expected["talk_hand_world"] = [[hand.world for hand in each.hands] for each in seen]
expected["talk_face_shape"] = [each.face.shape for each in seen]
expected["talk_edges"], expected["talk_corners"] = seen[0].edges, seen[-1].corners

flags = ["--view", "throw_side.mp4", "--hands", "relaxed", "--no-face", "--end", 3, "--tracking", throw]
with chdir(FOOTAGE):
    clip = run("throw", "capture", "throw.mp4", *flags)
expected["throw_offset"] = clip.other_views[0].offset

fixes = [
    Fix("place", time=0.5, joint="left_wrist", from_hips=(0.3, -0.2, 0.35), leg_length=0.8, heading=0.0),
    Fix("point", time=1.0, joint="right_elbow", picture=(0.5, 0.4), followed=((0.1, 0.5, 0.41),), enabled=False),
    Fix("flip", time=1.2, part="left_forearm"),
    Fix("swap", part="arms", start=0.1, end=0.2, enabled=False),
    Fix("plant", part="right_foot", start=0.0, end=0.4),
    Fix("free", part="left_foot", start=1.4, end=1.6),
    Fix("ignore", part="right_arm", start=1.5, end=1.7),
    Fix("hand", part="right_hand", shape="fist", start=0.0, end=1.0),
    Fix("person", time=0.3, picture=(0.5, 0.5), enabled=False),
    Fix("cut", time=1.0, enabled=False),
    Fix("level", tilt=(1.0, 0.0)),
]
save_fixes(fixes, DATA / "fixes.json")
run("mended", "solve", throw, "--fixes", DATA / "fixes.json")

np.savez_compressed(DATA / "expected.npz", **{name: np.array(each, np.float32) for name, each in expected.items()})
