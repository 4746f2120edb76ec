import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from footage_files import number_of, scene, write_picture, write_video
from posewright.errors import PosewrightError
from posewright.sources.depth import DepthVideo, read_camera

LENS = {"width": 96, "height": 64, "fx": 80.5, "fy": 80.5, "cx": 47.5, "cy": 30.0}
MATRIX = np.array([[80.5, 0, 47.5], [0, 80.5, 30], [0, 0, 1]])
PLAIN = json.dumps(LENS, indent=1)


@pytest.mark.parametrize(
    "data",
    [
        *(PLAIN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")),
        PLAIN.upper().replace("\n", "\r\n").encode(),
        PLAIN.replace("80.5", '"80,5"').encode(),
        PLAIN.replace("}", ', "room": "café"}').encode("cp1252"),
        PLAIN.replace('"c', '"pp').encode(),
        json.dumps(LENS | {"R": np.eye(3)[::-1].tolist(), "t": [1, 2, 3]}).encode(),
        json.dumps({"depth": LENS | {"fx": 50}, "color": {"intrinsics": LENS}}).encode(),
        json.dumps({"K": MATRIX.tolist(), "k": [0.1, 0, 0]}).encode(),
        json.dumps({"width": 96, "height": 64, "intrinsic_matrix": MATRIX.T.ravel().tolist()}).encode(),
        json.dumps({"camera_matrix": {"rows": 3, "data": MATRIX.ravel().tolist()}}).encode(),
        json.dumps({"width": 192, "height": 128, "fx": 161, "fy": 161, "cx": 95.5, "cy": 60.5}).encode(),
        json.dumps(LENS | {"width": 48, "fx": 40.25, "cx": 23.5}).encode(),
    ],
    ids=lambda data: "",
)
def test_camera_files_as_people_have_them(tmp_path, data):
    (tmp_path / "camera.json").write_bytes(data)
    camera = read_camera(tmp_path / "camera.json", (96, 64))
    assert (camera.size, camera.focal, camera.centre) == ((96, 64), 80.5, (47.5, 30))
    assert (camera.rotation == np.eye(3)).all()
    assert not camera.translation.any()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        (PLAIN.replace("80.5", "80,5"), "not JSON.*line 4"),
        ("[1]", "should hold an object"),
        ("[" * 100_000, "recursion|not JSON"),
        (PLAIN.replace("fy", "gy"), "has no fy"),
        (PLAIN.replace("fy", "FX").replace("80.5", "70", 1), "fx twice"),
        (PLAIN.replace("80.5", "NaN"), "where a number should be"),
        (PLAIN.replace("80.5", '"1,050"'), "where a number should be"),
        (PLAIN.replace("80.5", "0.8"), "in pixels"),
        (PLAIN.replace("47.5", "0.5"), "within the 96 x 64"),
        (PLAIN.replace("64", "96"), "96 x 96 picture, and the footage is 96 x 64"),
    ],
    ids=lambda text: text[:12],
)
def test_camera_faults_name_their_cause(tmp_path, text, cause):
    (tmp_path / "camera.json").write_text(text)
    with pytest.raises(PosewrightError, match=cause):
        read_camera(tmp_path / "camera.json", (96, 64))


_KEYS = st.sampled_from([*LENS, "K", "data", "color"])
_VALUES = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.text(max_size=3),
    lambda inner: st.lists(inner, max_size=9) | st.dictionaries(_KEYS, inner),
    max_leaves=12,
)


@settings(derandomize=True, deadline=None, max_examples=80)
@given(changes=st.dictionaries(_KEYS, _VALUES, max_size=2))
def test_no_camera_file_gives_a_traceback(tmp_path_factory, changes):
    path = tmp_path_factory.getbasetemp() / "fuzzed_camera.json"
    path.write_text(json.dumps(LENS | changes))
    try:
        assert 0 < read_camera(path).fov < 180
    except PosewrightError as error:
        assert "\n" not in str(error)


@pytest.fixture
def take(tmp_path):
    for number in range(40):  # numbered from 1 without zeros, at half the colour's size
        steps = np.full((32, 48), 2000 + number, np.uint16)
        steps[0, :2] = 0, 0xFFFF
        write_picture(tmp_path / "depth" / f"d{number + 1}.png", steps)
    (tmp_path / "camera.json").write_text(PLAIN)
    times = np.cumsum(np.random.default_rng(0).choice([0.033, 0.067], 40))
    return write_video(tmp_path / "colour.mp4", 40, times=times), tmp_path / "depth", tmp_path / "camera.json"


@pytest.mark.parametrize("start", [0, 1.2])
def test_each_frame_has_its_own_depth_in_metres(take, start):
    video = DepthVideo(*take, start)
    frames = list(video)
    assert number_of(frames[-1].image) == 39
    for frame in frames:
        assert (frame.depth.shape, frame.depth.dtype) == ((64, 96), np.float32)
        assert frame.depth[9, 9] == pytest.approx(2 + number_of(frame.image) / 1000)
        assert not frame.depth[:2, :4].any()
    assert (video.camera.focal, video.warnings) == (80.5, [])


@pytest.mark.parametrize("scale", [5000, 0.0002])
def test_another_depth_unit(take, scale):
    take[2].write_text(json.dumps(LENS | {"depth_scale": scale}))
    assert next(iter(DepthVideo(*take))).depth[9, 9] == pytest.approx(0.4)


def test_missing_depth_does_not_shift_the_rest(take):
    (take[1] / "d5.png").unlink()
    (take[1] / "d40.png").unlink()
    video = DepthVideo(*take)
    assert [frame.depth[9, 9] for frame in video][3:6] == pytest.approx([2.003, 0, 2.005])
    assert "no picture for frame 4" in video.warnings[0]
    assert "39 depth pictures for 40 colour frames" in video.warnings[1]


@pytest.mark.parametrize(
    ("picture", "cause"), [(scene(), "16-bit grey"), (np.ones((48, 48), np.uint16), "not aligned")]
)
def test_what_is_not_aligned_depth_is_refused(take, picture, cause):
    write_picture(take[1] / "d1.png", picture)
    with pytest.raises(PosewrightError, match=cause):
        DepthVideo(*take)
