import json

import pytest

from posewright.errors import PosewrightError
from posewright.fixes import Fix, load_fixes, save_fixes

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
    assert load_fixes(tmp_path / "fixes.json") == [Fix("place", 1.2, joint="left_wrist", from_hips=(0.1, -0.3, 0.4))]


def test_saved_fixes_come_back(tmp_path):
    fixes = [
        Fix("point", 0.0, joint="head", picture=(0.5, 0.25), followed=((0.1, 0.5, 0.3),), enabled=False),
        Fix("hand", start=0.0, end=2.0, part="left_hand", shape="fist"),
        Fix("level"),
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
