"""The shared yardstick, on real skeletons with nonsense for names and random rolls."""

import json

import numpy as np


def nonsense(skeleton, random):
    names = {bone["name"]: f"x{number}" for number, bone in zip(random.permutation(999), skeleton["bones"])}
    bones = [
        bone | {"name": names[bone["name"]], "parent": names.get(bone["parent"]), "roll": random.uniform(-3, 3)}
        for bone in skeleton["bones"]
    ]
    truth = {joint: names[bone] for joint, bone in (skeleton["truth"] or {}).items()}
    return skeleton | {"bones": bones, "truth": truth}


def test_every_skeleton_is_within_the_limits(bpy, shared, monkeypatch):
    monkeypatch.syspath_prepend(shared / "tools")
    from check_bake import check

    clip, random = shared / "data/motion/test/rocketbox/f_turn_left_120_to_walk.npz", np.random.default_rng(0)
    paths = sorted((shared / "data/rigs/skeletons").glob("*.json"))
    assert paths
    for path in paths:
        passed, figures = check(bpy, clip, nonsense(json.loads(path.read_text(encoding="utf-8")), random))
        assert passed, f"{path.stem}: {figures}"
        bpy.data.objects.remove(bpy.context.object)
