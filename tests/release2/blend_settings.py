"""What shot.blend was given. Its fixes were loaded on the clip's clock, which starts at SCENE["start"]."""

SCENE = {"quality": "fast", "start": 0.25, "use_end": True, "end": 0.75, "use_height": True, "height": 1.625}
BAKE = {"smooth_body": 0.5, "mirror": True, "arm_space": 2.0}
FIXES = [
    {"kind": "place", "time": 0.25, "joint": "left_wrist", "from_hips": [0.2, -0.1, 0.8]},
    {"kind": "cut", "time": 0.125, "enabled": False},
]
OTHER_FIXES = [{"kind": "hand", "start": 0.0, "end": 0.25, "part": "left_hand", "shape": "fist"}]
