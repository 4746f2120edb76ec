import json
from dataclasses import replace

import pytest

from posewright.errors import PosewrightError
from posewright.fixes import Fix, load_fixes, load_footage_fixes, save_fixes
from posewright.options import CaptureOptions

PLACE = {"kind": "place", "time": 1.2, "joint": "left_wrist", "from_hips": [0.1, -0.3, 0.4]}
TEXT = json.dumps({"posewright_fixes": 1, "fixes": [PLACE]}, indent=2)


@pytest.mark.parametrize(
    "data",
    [
        TEXT.encode("utf-8-sig"),
        TEXT.replace("\n", "\r\n").encode("utf-16"),
        TEXT.encode("utf-16-be"),
        TEXT.replace(" ", "\u00a0").replace("-", "\u2212").replace('"kind"', "\u201ckind\u201d").encode(),
        TEXT.replace('"kind"', '"note": "Zoë", "kind"').encode("cp1252"),
        TEXT.replace('"kind"', '"note": "the \u201cwave\u201d", "kind"').encode(),
    ],
)
def test_the_file_reads_the_same_however_it_was_saved(tmp_path, data):
    (tmp_path / "fixes.json").write_bytes(data)
    (fix,) = load_fixes(tmp_path / "fixes.json")
    assert replace(fix, note="") == Fix("place", 1.2, joint="left_wrist", from_hips=(0.1, -0.3, 0.4))
    assert fix.note in ("", "Zoë", "the \u201cwave\u201d") and bool(fix.note) == (b"note" in data)


def test_a_file_on_the_footages_clock_suits_any_range(tmp_path, caplog):
    fixes = [Fix("cut", 1.0, note="too early"), Fix("plant", start=1.5, end=3.0, part="left_foot")]
    save_fixes(fixes, path := tmp_path / "fixes.json", "footage")
    assert load_footage_fixes(path, clip_start=2.0) == fixes
    assert load_fixes(path, CaptureOptions(start=2.0)) == [
        Fix("cut", -1.0, enabled=False),
        Fix("plant", start=0.0, end=1.0, part="left_foot"),
    ]
    assert "Fix 1 (cut, 1.00 s) lies outside the captured range" in caplog.text


def test_a_file_on_the_clips_clock_counts_from_its_start(tmp_path):
    save_fixes([Fix("cut", 1.0)], path := tmp_path / "fixes.json")
    assert load_fixes(path, CaptureOptions(start=2.0)) == [Fix("cut", 1.0)]
    assert load_footage_fixes(path, clip_start=2.0) == [Fix("cut", 3.0)]


def test_saved_fixes_come_back(tmp_path):
    fixes = [
        Fix("point", 0.0, joint="head", picture=(0.5, 0.25), followed=((0.1, 0.5, 0.3),), enabled=False),
        Fix("hand", start=0.0, end=2.0, part="left_hand", shape="fist"),
        Fix("level", note='Zoë said "no"\n'),
    ]
    for each in (fixes, []):
        save_fixes(each, tmp_path / "fixes.json")
        assert load_fixes(tmp_path / "fixes.json") == each


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        (PLACE | {"joint": "left_wirst"}, 'unknown joint "left_wirst"; did you mean left_wrist'),
        (PLACE | {"kind": "teleport"}, 'unknown kind "teleport"'),
        (PLACE | {"time": "soon"}, '"soon" for time'),
        (PLACE | {"time": float("nan")}, "NaN for time"),
        (PLACE | {"from_hips": [1, 2]}, "give 3 numbers"),
        (PLACE | {"enabld": False}, 'unknown field "enabld"'),
        ({"kind": "plant", "part": "left_foot", "start": 1}, "needs end"),
        ({"kind": "plant", "part": "left_foot", "start": 2, "end": 1}, "ends before it starts"),
        ({"kind": "point", "time": 1, "joint": "head", "picture": [640, 360]}, "outside the picture"),
        (7, "must be an object"),
    ],
)
def test_a_faulty_fix_is_named(tmp_path, entry, message):
    (tmp_path / "fixes.json").write_text(json.dumps({"posewright_fixes": 1, "fixes": [PLACE, entry]}))
    with pytest.raises(PosewrightError, match=f"fixes.json: Fix 2 .*{message}"):
        load_fixes(tmp_path / "fixes.json")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is not JSON"),
        ("[" * 100_000, "too deeply nested"),
        ("[]", "no file of fixes"),
        ('{"posewright_fixes": 2, "fixes": []}', "its format is 2"),
        ('{"posewright_fixes": 1, "fixes": [], "fixes": []}', "given twice"),
    ],
    ids=lambda text: text[:20],
)
def test_a_faulty_file_is_refused(tmp_path, text, message):
    (tmp_path / "fixes.json").write_text(text)
    with pytest.raises(PosewrightError, match=message):
        load_fixes(tmp_path / "fixes.json")
