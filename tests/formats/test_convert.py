import numpy as np
import pytest

from formats.samples import walk
from posewright.cli import main
from posewright.formats import read_motion
from posewright.formats.kinect.csv_rows import read_csv
from posewright.motion.clip_file import load_clip, save_clip
from posewright.motion.rotations import rigid_fit, unit
from posewright.motion.skeleton import PARENTS
from posewright.scene.hands import synthesize_hands
from posewright.scene.kinect.bending import LIMB_ENDS, bone_directions


@pytest.fixture
def source(tmp_path):
    clip = walk()
    np.savez(path := tmp_path / "my walk %d.npz", poses=clip.poses[:, :22], trans=clip.trans)
    return path


def test_convert_writes_a_clip_and_says_what_it_assumed(source, tmp_path, caplog):
    assert main(["convert", str(source), "-o", str(tmp_path / "out.NPZ")]) == 0
    assert len(load_clip(tmp_path / "out.NPZ")) == 60
    assert "no frame rate" in caplog.text


def test_a_warning_does_not_come_before_a_fault(tmp_path, caplog):
    np.savez(tmp_path / "in.npz", poses=np.zeros((2, 72)), frame_ids=[1, 0])
    assert main(["convert", str(tmp_path / "in.npz"), "-o", str(tmp_path / "out.npz")]) == 1
    assert not caplog.records


def test_synthesized_hands_replace_the_fingers_and_leave_the_body_alone(source, tmp_path):
    assert main(["convert", str(source), "-o", str(tmp_path / "out.npz"), "--hands", "synthesize", "--rate", "60"]) == 0
    clip = load_clip(tmp_path / "out.npz")
    assert clip.rate == 60
    assert np.allclose(clip.poses[:, :22], walk().poses[:, :22], atol=1e-5)
    plain = read_motion(source, rate=60)
    assert np.allclose(clip.poses, synthesize_hands(plain).poses, atol=1e-5)
    assert not np.allclose(clip.poses, plain.poses, atol=0.01)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["missing.bvh", "-o", "out.npz"], "No such file"),
        ([".", "-o", "out.npz"], "it is a folder"),
        (["empty", "-o", "out.npz"], "it is empty"),
        (["letter", "-o", "out.npz"], "not an AMASS"),
        (["my walk %d.npz", "-o", "out.fbx"], "one of .npz, .bvh, .glb, .smpl"),
        (["my walk %d.npz", "-o", "./my walk %d.npz"], "it is the input"),
        (["my walk %d.npz", "-o", "out.npz", "--rate", "nan"], "frame rate is nan"),
        (["my walk %d.npz", "-o", "out.npz", "--person", "2"], "no person 2"),
    ],
)
def test_a_fault_is_one_line_and_loses_nothing(source, tmp_path, monkeypatch, capsys, arguments, cause):
    monkeypatch.chdir(tmp_path)
    for name, text in {"empty": "", "letter": "Dear Sam,"}.items():
        (tmp_path / name).write_text(text)
    save_clip(walk(), tmp_path / "out.npz")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert main(["convert", *arguments]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_every_real_file_stands_upright_on_the_floor(shared):
    paths = sorted((shared / "data/formats").iterdir())
    assert paths
    for path in paths:
        joints = read_motion(path).forward()[1]
        lowest = joints[:, [7, 8, 10, 11], 2].min(1)
        assert -0.01 < np.median(lowest) < 0.05 and lowest.min() > -0.05, path.name
        assert np.median(joints[:, 15, 2]) > 1 and np.median(joints[:, 15, 2] - joints[:, 0, 2]) > 0.3, path.name
        assert np.linalg.norm(np.diff(joints[:3], axis=0), axis=-1).max(initial=0) < 0.3, path.name


def test_the_real_kinect_clips_limbs_follow_the_sensor(shared):
    path = shared / "data/formats/azure_kinect_positions.csv"
    sensor = bone_directions(read_csv(path.read_text()).points)[:, list(LIMB_ENDS.values())].reshape(-1, 3)
    joints = read_motion(path).forward()[1]
    ours = unit(joints[:, [PARENTS.index(joint) for joint in LIMB_ENDS]] - joints[:, list(LIMB_ENDS)]).reshape(-1, 3)
    degrees = np.degrees(np.arccos((sensor @ rigid_fit(sensor, ours).T * ours).sum(-1).clip(-1, 1))).mean()
    print(f"limbs within {degrees:.1f} degrees of the sensor's")
    assert degrees < 3
