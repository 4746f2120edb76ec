"""Text files as people save them read the same as clean ones, or are refused with the cause."""

import re

import numpy as np
import pytest

from formats.samples import bvh_text, kinect_csv, kinect_json, kinect_points, walk
from posewright.errors import PosewrightError

POINTS = kinect_points(walk(4))
CLEAN = {"bvh": bvh_text(walk(4)), "csv": kinect_csv(POINTS), "json": kinect_json([{1: frame} for frame in POINTS])}


def quote(text):
    return re.sub(r"[^;\n]+", r'"\g<0>"', text)


def grouped(text):
    return re.sub(r"(\d)(\d{3}\.)", r"\1,\2", text)


ANY_TEXT = {
    "utf-8 mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "blank lines": lambda text: "\n" + text.replace("\n", " \n\n"),
    "no last newline": str.rstrip,
    "upper case": str.upper,
    "lower case": str.lower,
    "unicode minus": lambda text: text.replace("-", "\u2212"),
}
VARIANTS = {(kind, name): change for kind in CLEAN for name, change in ANY_TEXT.items()} | {
    ("bvh", "tabs"): lambda text: text.replace(" ", "\t"),
    ("bvh", "decimal commas"): lambda text: text.replace(".", ","),
    ("bvh", "braces on the line"): lambda text: text.replace("\n{", " {"),
    ("bvh", "a title in a code page"): lambda text: ("Répétition 3\n" + text).encode("cp1252"),
    ("csv", "commas"): lambda text: text.replace(";", ","),
    ("csv", "commas and spaces"): lambda text: text.replace(";", " , "),
    ("csv", "tabs"): lambda text: text.replace(";", "\t"),
    ("csv", "bars"): lambda text: text.replace(";", "|"),
    ("csv", "decimal commas"): lambda text: text.replace(".", ","),
    ("csv", "quoted decimal commas"): lambda text: quote(text).replace(".", ",").replace(";", ","),
    ("csv", "thousands"): grouped,
    ("csv", "european thousands"): lambda text: grouped(text).translate(str.maketrans(".,", ",.")),
    ("csv", "a title and a separator hint"): lambda text: "sep=;\nTake 3;;\n;;\n" + text,
    ("csv", "trailing separators"): lambda text: text.replace("\n", ";;\n"),
    ("csv", "columns reversed"): lambda text: "\n".join(";".join(row.split(";")[::-1]) for row in text.split("\n")),
    ("csv", "rows reversed"): lambda text: "\n".join(text.split("\n")[:1] + text.split("\n")[:0:-1]),
    ("csv", "cut short in a further row"): lambda text: text + "999999;1;4.5;6",
}


@pytest.mark.parametrize(("kind", "name"), VARIANTS)
def test_reads_the_same(read, kind, name):
    got, want = read(VARIANTS[kind, name](CLEAN[kind])), read(CLEAN[kind])
    assert got.rate == want.rate == 30
    assert np.allclose(got.poses, want.poses)
    assert np.allclose(got.trans, want.trans)


def test_a_row_with_an_empty_cell_is_interpolated_aloud(read, caplog):
    assert len(read(re.sub(r"366663;1;[^;]+", "366663;1;", CLEAN["csv"]))) == 4
    assert "line 3 has no number under 'PELVIS (x)'" in caplog.text


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (CLEAN["csv"].replace(";", ",").replace(".", ","), "semicolons if its numbers have decimal commas"),
        (CLEAN["csv"].replace("366663", "3.67E+05"), "which a spreadsheet has rounded"),
        (CLEAN["csv"].split("\n", 1)[1], "no header"),
    ],
    ids=["commas for both", "rounded time", "no header"],
)
def test_what_is_ambiguous_is_refused(read, text, cause):
    with pytest.raises(PosewrightError, match=cause):
        read(text)
