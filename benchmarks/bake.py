"""How long Blender takes to bake one and ten minutes of motion onto a 66-bone rig, and to show one live pose.

The rig is bare, and then has a heavy body of 50,000 vertices, whose arms Contact has to move in nearly every frame.
A live pose is also shown on a full Rigify rig, with its face.

    python -m benchmarks.bake [--minutes 1 10]      with no number after --minutes, the live poses alone

It runs the built zip in a fresh profile. Where this Python has no bpy, it starts one that has.
"""

import argparse
import importlib
import importlib.util
import os
import subprocess
import sys
import tempfile
import time
import traceback
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

ROOT = Path(__file__).resolve().parents[1]
VERTICES = 50_000
KINDS = ("no contact", "bare", "heavy")
CASES = [*((kind, 24, False) for kind in KINDS), ("heavy", 30, False), ("bare", 24, True)]


def timed(work: Callable[[], object]) -> np.ndarray:
    """Seconds on the clock and on the processor."""
    start = np.array([time.perf_counter(), time.process_time()])
    work()
    return np.array([time.perf_counter(), time.process_time()]) - start


def measure(minutes: list[float], folder: Path) -> None:
    sys.path.append(str(ROOT / "tests"))
    bpy, built_zip = map(importlib.import_module, ("bpy", "built_zip"))
    bpy.ops.extensions.package_install_files(
        filepath=str(built_zip.built_zip()), repo="user_default", enable_on_install=True
    )
    from posewright.motion.clip import concatenate
    from posewright.motion.clip_file import save_clip

    rigging, samples, tools, fleshed = map(
        importlib.import_module, ("bl_ext.user_default.posewright.rigging", "rig_samples", "rig_tools", "fleshed")
    )
    figure, walk = samples.humanoid(tips=True)[0], samples.walk()
    print(f"Blender {bpy.app.version_string}, {len(figure)} bones, a clip at {walk.rate:g} fps")

    def character(kind: str) -> Any:
        bpy.ops.wm.read_homefile(use_empty=True)
        rig = tools.rigify("new") if kind == "rigify" else tools.build(figure)
        bpy.context.scene.posewright_bake.contact = kind != "no contact"
        if kind == "heavy":
            tools.add_flesh(rig, fleshed.Character(girth=1.6), VERTICES)
        return rig

    for length in minutes:
        frames = round(60 * length * walk.rate)
        save_clip(concatenate([walk] * (frames // len(walk) + 1)).between(0, frames), path := folder / "clip.npz")
        for kind, fps, reduce_keys in CASES:
            character(kind)
            bpy.context.scene.render.fps, bpy.context.scene.posewright_bake.reduce_keys = fps, reduce_keys
            clock, processor = timed(partial(bpy.ops.posewright.bake, filepath=str(path)))
            keys = sum(len(curve.keyframe_points) for curve in tools.curves(bpy.context.object.animation_data.action))
            case = f"{kind}, {length:g} min at {fps} fps{', reduced' * reduce_keys}"
            print(f"{case}: {clock:.2f} s ({processor:.2f} s of processor), {keys} keys")

    for kind in (*KINDS, "rigify"):
        poser, times = rigging.LivePoser(bpy.context, character(kind)), []
        for frame in range(len(walk)):
            pose = walk.between(frame, frame + 1).with_channels(face_weights=np.full((1, 52), frame % 10 / 20))
            times.append([timed(partial(poser.apply, pose)), timed(bpy.context.view_layer.update)])
        ((clock, processor), (update, _)), mean = 1e3 * np.median(times, axis=0), 1e3 * np.mean(times[1:], axis=0)[0, 1]
        print(f"{kind}, live pose, median: {clock:.2f} ms ({processor:.2f} ms of processor, mean {mean:.2f})", end="")
        print(f", and {update:.2f} ms for Blender's update")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--minutes", type=float, nargs="*", default=[1, 10])
    minutes = parser.parse_args().minutes
    if not importlib.util.find_spec("bpy"):
        from scripts.environments import blender_python, default_blender

        sys.exit(subprocess.call([blender_python(default_blender()), "-m", "benchmarks.bake", *sys.argv[1:]], cwd=ROOT))
    failed = False
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        os.environ["BLENDER_USER_RESOURCES"] = folder
        try:
            measure(minutes, Path(folder))
        except Exception:
            failed = True
            traceback.print_exc()
    sys.stdout.flush()
    os._exit(failed)  # bpy as a module can hang in its own teardown


if __name__ == "__main__":
    main()
