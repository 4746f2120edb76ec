"""Damaged files give a clip or a message: no traceback, no warning from numpy, no hang.

POSEWRIGHT_FUZZ_RUNS sets how many are tried of each kind.
"""

import contextlib
import faulthandler
import io
import os
import pickle
import random
import re
import zipfile

import numpy as np
import pytest

from formats.samples import bvh_text, kinect_csv, kinect_json, kinect_points, walk
from posewright.errors import PosewrightError
from posewright.formats import read_motion

RUNS = int(os.environ.get("POSEWRIGHT_FUZZ_RUNS", "100"))
WALK = walk(3)
POINTS = kinect_points(WALK)
ARRAYS = {
    "poses": WALK.poses[:, :22].astype("f2"),
    "trans": WALK.trans,
    "fps": 30,
    "gender": "male",
    "frame_ids": [0, 1, 3],
}
WORDS = b'0 -1 1e9 -1e9 1e-300 1e400 nan 99999999999 { } [ ] [] {} null true " , ; \x00 \xff JOINT End 6'.split(b" ")
VALUES = [None, 0, -1, 1e9, 1e-300, "x", b"x", [], [[1], [2, 3]], {}, {0: 1}, np.zeros(0), np.ones((3, 3, 3)), 10**400]


def damaged(data, rng):
    for _ in range(rng.choice([1, 1, 2, 4])):
        start = rng.randrange(len(data) + 1)
        stop = start + rng.choice([0, 1, 1, 4, 50])
        word = rng.choice([*re.finditer(rb"[-\w.]+", data[start : start + 200]), None])
        if word and rng.random() < 0.5:
            data = data[: start + word.start()] + rng.choice(WORDS) + data[start + word.end() :]
        else:
            middle = rng.choice([b"", rng.randbytes(stop - start), rng.randbytes(stop - start), data[start:stop] * 2])
            data = data[:start] + middle + (data[stop:] if rng.random() < 0.95 else b"")
    return data


def saved(save, content):
    save(file := io.BytesIO(), content)
    return file.getvalue()


def damaged_inside(archive, rng):
    """Damage behind a zip's checksums."""
    with zipfile.ZipFile(io.BytesIO(archive)) as source, zipfile.ZipFile(file := io.BytesIO(), "w") as target:
        victim = rng.choice([*source.namelist(), source.namelist()[0]])
        for name in source.namelist():
            target.writestr(name, damaged(source.read(name), rng) if name == victim else source.read(name))
    return file.getvalue()


def with_wrong_values(_, rng):
    keys = [*ARRAYS, "pose_world", "trans_world", "smpl_params_global", "root_orient", "pose_hand", "smplVersion"]
    content = ARRAYS | {rng.choice(keys): rng.choice(VALUES) for _ in range(rng.choice([1, 2]))}
    return pickle.dumps(rng.choice([content, [content, ARRAYS], {"smpl_params_global": content, "net_outputs": 1}]))


def npz():
    return saved(lambda file, arrays: np.savez_compressed(file, **arrays), ARRAYS)


def torch_file(**options):
    torch = pytest.importorskip("torch")
    tensors = {name: torch.tensor(ARRAYS[name]) for name in ("poses", "trans")}
    return saved(lambda file, content: torch.save(content, file, **options), tensors)


KINDS = {
    "bvh": (lambda: bvh_text(WALK).encode(), damaged),
    "csv": (lambda: kinect_csv(POINTS).encode(), damaged),
    "json": (lambda: re.sub(r"\s", "", kinect_json([{1: frame} for frame in POINTS])).encode(), damaged),
    "npz": (npz, damaged),
    "npz members": (npz, damaged_inside),
    "pickle": (lambda: pickle.dumps(ARRAYS, 2), damaged),
    "joblib": (lambda: saved(lambda file, content: pytest.importorskip("joblib").dump(content, file), ARRAYS), damaged),
    "torch": (torch_file, damaged_inside),
    "old torch": (lambda: torch_file(_use_new_zipfile_serialization=False), damaged),
    "wrong values": (lambda: pickle.dumps(ARRAYS), with_wrong_values),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", KINDS)
def test_damage_gives_a_clip_or_a_message(kind, tmp_path):
    make, damage = KINDS[kind]
    (path := tmp_path / "file").write_bytes(clean := make())
    assert len(read_motion(path)) >= 3
    try:
        for seed in range(RUNS):
            faulthandler.dump_traceback_later(120, exit=True)  # a hang fails, instead of stalling the suite
            path.write_bytes(damage(clean, random.Random(seed)))
            with contextlib.suppress(PosewrightError):
                read_motion(path)
    finally:
        faulthandler.cancel_dump_traceback_later()
