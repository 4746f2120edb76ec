"""A user's program for release 1: its Python names, commands and messages. Usage: python program.py EMPTY_FOLDER"""

import json
import logging
import os
import secrets
import shlex
import shutil
import socket
import subprocess
import sys
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np

from posewright.errors import PosewrightError
from posewright.formats import read_motion, write_motion
from posewright.formats.body_model import BodyModel
from posewright.link.client import Client
from posewright.motion.clip import Clip
from posewright.motion.clip_file import load_clip, save_clip
from posewright.options import CaptureOptions
from posewright.pipeline.capture import capture

DATA = Path(__file__).resolve().parent / "data"
VIDEO = DATA.parents[1] / "data" / "presenter.mp4"
CLIP, TAKE = DATA / "clip.npz", DATA / "talk.take"
OPTIONS = {
    "causal": False,
    "quality": "fast",
    "person": 1,
    "hands": "track",
    "wrists": "copy",
    "face": True,
    "fov": 60,
    "height": 1.8,
    "depth": None,
    "camera": None,
    "start": 0.5,
    "end": 0.9,
    "fps": None,
    "device": "CPU",
}
SHARED_FLAGS = shlex.split("--quality fast --hands relaxed --wrists copy --no-face --fov 60 --height 1.8 --device CPU")


@contextmanager
def raises(kind):
    try:
        yield
    except kind as error:
        assert len(str(error).splitlines()) == 1
    else:
        raise AssertionError(f"no {kind.__name__}")


def python_names():
    steps = []
    (performance,) = capture(VIDEO, CaptureOptions(**OPTIONS), lambda stage, share: steps.append((stage, share)))
    clip = performance.clip
    assert performance.thumbnail.shape[2] == 3 and list(performance.warnings) == []
    assert steps and all(isinstance(stage, str) and 0 <= share <= 1 for stage, share in steps)
    assert isinstance(clip, Clip) and (clip.poses.shape, clip.trans.shape, clip.rate) == ((12, 55, 3), (12, 3), 30)
    assert clip.rest_joints.shape == (55, 3) and tuple(clip.cuts) == () and clip.camera.size == (1280, 720)
    assert {"contacts", "confidence", "hand_confidence", "face_weights", "face_confidence"} <= clip.channels.keys()
    rotations, positions = clip.forward()
    assert rotations.shape == (12, 55, 3, 3) and 1.5 < positions[0, 15, 2] < 1.8
    assert len(clip.resampled(60)) == 23
    save_clip(clip, "walk.npz")
    assert np.allclose(load_clip("walk.npz").poses, clip.poses, atol=1e-6)

    def cancel(_stage, _share):
        raise InterruptedError("cancelled")

    with raises(InterruptedError):
        capture(video=str(VIDEO), options=None, progress=cancel)
    with raises(PosewrightError):
        capture("missing.mp4")

    write_motion(read_motion(CLIP), "take.bvh")
    assert read_motion("take.bvh", rate=60, person=1).rate == 60
    write_motion(read_motion(CLIP, body_model=None), "take.glb", body_model=None)
    with raises(PosewrightError):
        BodyModel("SMPLX_NEUTRAL.npz")

    assumed = []
    logging.getLogger("posewright.formats").addHandler(handler := logging.Handler())
    handler.emit = assumed.append
    np.savez("no_rate.npz", poses=clip.poses.reshape(12, -1), trans=clip.trans)
    assert read_motion("no_rate.npz").rate == 30 and assumed


def posewright(*arguments, status=0, **variables):
    command = [sys.executable, "-m", "posewright", *map(str, arguments)]
    result = subprocess.run(command, capture_output=True, text=True, env=os.environ | variables)
    assert result.returncode == status, result.stderr
    return result


def commands():
    Path("lens.json").write_text('{"fx": 1000, "fy": 1000, "cx": 640, "cy": 360}')
    flags = shlex.split("--start 0.5 --end 0.7 --person all --causal --camera lens.json --preview check.mp4")
    posewright("capture", VIDEO, "-o", "a.npz", *SHARED_FLAGS, *flags)
    assert len(load_clip("a_1.npz")) == 6 and Path("check.mp4").stat().st_size
    assert "missing" in posewright("capture", "missing", "--output", "a.npz", "--fps", 24, status=1).stderr
    posewright("capture", VIDEO, "-o", "a.npz", "--depth", "missing", "--camera", "lens.json", status=1)
    posewright("capture", VIDEO, "--no-such-flag", status=2)

    own_network = {"POSEWRIGHT_HAND_SYNTHESIS": str(DATA / "hand_synthesis.npz")}
    flags = shlex.split("--hands synthesize --rate 24 --up z --person 1")
    posewright("convert", "no_rate.npz", "-o", "b.smpl", *flags, **own_network)
    assert read_motion("b.smpl").rate == 24
    posewright("convert", CLIP, "-o", "b.glb", "--body-model", "missing.npz", status=1)

    flags = [*SHARED_FLAGS, "--end", 0.2, "-j", 1, "--force"]
    assert "1 done" in posewright("batch", VIDEO, "-o", "clips", *flags).stdout
    assert len(load_clip("clips/presenter.npz")) == 6
    assert "--scheduler" in posewright("batch", "--help").stdout

    flags = shlex.split("--countdown 0.1 --duration 0.5 --mirror --seated")
    posewright("live", VIDEO, "--record", "live.npz", *SHARED_FLAGS, *flags)
    assert load_clip("live.npz").forward()[1][0, 0, 2] < 0.75
    posewright("live", shutil.copy(TAKE, "old.take"), "--record", "recovered.npz")
    assert len(load_clip("recovered.npz")) == 12

    assert "openvino" in posewright("doctor", "--fetch").stdout
    assert "absent" in posewright("doctor", POSEWRIGHT_CACHE="cache", POSEWRIGHT_NETWORKS="networks").stdout


@contextmanager
def backend():
    """The protocol as its page gives it, with none of Posewright's code at this end."""
    token, pipe = secrets.token_hex(32), subprocess.PIPE
    with subprocess.Popen([sys.executable, "-m", "posewright.server"], stdin=pipe, stdout=pipe, text=True) as server:
        print(token, file=server.stdin, flush=True)
        port = int(server.stdout.readline().removeprefix("port "))
        with socket.create_connection(("127.0.0.1", port), timeout=300) as link, link.makefile("rb") as lines:

            def send(kind, **fields):
                link.sendall(json.dumps({"v": 1, "type": kind, **fields}).encode() + b"\n")

            send("hello", token=token)
            yield send, map(json.loads, lines)


def ask(kind, **fields):
    with backend() as (send, replies):
        send(kind, **fields)
        for reply in replies:
            if reply["type"] != "progress":
                return reply
            assert reply["stage"] and 0 <= reply["share"] <= 1


def messages():
    with closing(Client(sys.executable)) as client:
        client.send("check")
        while not (replies := list(client.poll())):
            pass
    assert replies[-1]["version"]
    assert isinstance(ask("cameras")["names"], list)

    done = ask("capture", source=str(VIDEO), options=OPTIONS, folder="captured")
    assert done["warnings"] == [] and Path("captured", done["performers"][0]["thumbnail"]).is_file()
    assert len(load_clip(Path("captured", done["performers"][0]["clip"]))) == 12
    done = ask("convert", source="no_rate.npz", folder="converted")
    assert done["warnings"] and len(load_clip(Path("converted", done["performers"][0]["clip"]))) == 12
    assert len(load_clip(Path("fingers", ask("add_fingers", source=str(CLIP), folder="fingers")["clip"]))) == 12
    done = ask("solve_take", source=str(TAKE), folder="solved", mirror=True, seated=True)
    assert len(load_clip(Path("solved", done["clip"]))) == 12
    fault = ask("fit_body_model", source=str(CLIP), model="missing.npz", folder="fitted")
    assert fault["type"] == "error" and not fault.get("unexpected") and "Unknown" not in fault["text"]


def live_messages():
    with backend() as (send, replies):
        send("live", source=str(VIDEO), options={"quality": "fast"}, mirror=False, seated=False, pictures=True)
        send("stage", mirror=True, seated=True)
        send("stand_here")
        send("record", path="linked.take")
        last = {}
        for reply in replies:
            last[reply["type"]] = reply
            if reply["type"] == "pose":
                send("received", number=reply["number"])
                if reply["number"] == 4:
                    send("stop")
            elif reply["type"] != "picture":
                break
    assert {"pose", "picture", "done"} == last.keys() and Path("linked.take").is_file()
    assert {"number", "arrival", "frames_per_second"} <= last["pose"].keys()
    assert {"body", "left_hand", "right_hand", "face"} <= last["pose"]["seen"].keys()
    assert {"poses", "trans", "rest_joints", "rate", "time", "contacts"} <= last["pose"]["pose"].keys()
    assert {"width", "height", "rgb"} <= last["picture"].keys()


if __name__ == "__main__":
    os.chdir(sys.argv[1])
    for part in (python_names, commands, messages, live_messages):
        part()
