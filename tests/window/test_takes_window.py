"""A shoot's takes, in a real Blender window. One run of Blender serves all of these tests."""

import shutil

import pytest

from blender_scenes import FOOTAGE
from blender_window import needs_window, run_in_window

pytestmark = needs_window


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    (project := tmp_path_factory.mktemp("takes") / "project").mkdir()
    for name in ("throw.mp4", "walk_turn.mp4"):
        shutil.copy(FOOTAGE.with_name(name), project)
    return run_in_window("takes_in_blender.py", project.parent, project)


def test_nothing_is_lost_by_moving_the_project_and_baking_again(report):
    takes = {
        "Shot 0": [0, pytest.approx(1, abs=0.03), 1, 1, True],
        "walk_turn": [0, pytest.approx(1.1, abs=0.03), 2, 0, False],
    }
    assert report["kept"] == report["made"] == {"takes": takes, "layer": ["Layer", "COMBINE"]}
    assert [summary.partition(" onto")[0] for summary in report["summaries"]] == ["Baked 2 of 2 takes"] * 3


def test_each_character_has_one_action_for_each_take_and_exports_it_under_that_name(report):
    assert report["actions"] == ["Layer", "Shot 0", "Shot 0 (Hero)", "walk_turn", "walk_turn (Hero)"]
    assert report["exported"] == ["hero_Shot_0", "hero_walk_turn"]


def test_a_bake_waits_for_a_drag_to_end(report):
    assert report["waits_for_a_drag"]
