"""What the add-on's tests share: clips, a look at the scene, and driving work step by step."""

import subprocess
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import psutil

from posewright.motion.clip import Clip
from posewright.motion.clip_file import save_clip
from posewright.motion.skeleton import INDEX

ROOT = Path(__file__).resolve().parents[1]
FOOTAGE = ROOT / "tests" / "data" / "walk_turn.mp4"


def write_wave(path, seconds=1.0, **channels):
    """A standing figure that lowers its left arm."""
    poses = np.zeros((round(30 * seconds) + 1, 55, 3))
    poses[:, 0, 0] = np.pi / 2
    poses[:, INDEX["left_shoulder"], 2] = np.linspace(0, -1.2, len(poses))
    save_clip(Clip(poses, np.tile([0.0, 0.35, 1.3], (len(poses), 1)), 30.0, channels=channels), path)
    return path


def mannequin(bpy):
    bpy.ops.posewright.add_mannequin()
    return bpy.context.object


def pose_of(rig):
    return np.array([bone.matrix_basis for bone in rig.pose.bones])


def head_at(bpy, rig, bone, frame):
    bpy.context.scene.frame_set(frame)
    return np.array(rig.matrix_world @ rig.pose.bones[bone].head)


def snapshot(bpy):
    scene = bpy.context.scene
    poses = [pose_of(thing).tolist() for thing in scene.objects if thing.pose]
    return bpy.data.objects.keys(), bpy.data.actions.keys(), scene.frame_end, len(scene.timeline_markers), poses


def backends():
    return [child for child in psutil.Process().children() if "posewright.server" in _command(child)]


def _command(process):
    try:
        return process.cmdline()
    except psutil.Error:  # a zombie counts as left behind
        return ["posewright.server"]


def until(condition, step=lambda: None, seconds=90):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        step()
        time.sleep(0.01)


@contextmanager
def served(python, footage=FOOTAGE, seconds=3):
    """A process that serves footage as an MJPEG camera on loopback; its `url` is the address."""
    command = [python, "-m", "scripts.serve_stream", footage, f"--seconds={seconds}", "--short-side=360"]
    with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, text=True) as server:
        try:
            server.url = server.stdout.readline().strip()
            yield server
        finally:
            server.kill()


def settled(bpy, session):
    """A review with no window, once it has caught up."""
    until(lambda: not session.step(bpy.context.scene), seconds=120)
    return session


def start_review(bpy, addon, rig):
    session = addon.review.session.open_session(bpy.context.scene)
    session.start_review(rig)
    return settled(bpy, session)
