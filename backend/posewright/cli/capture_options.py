"""The flags that `capture` and `batch` share."""

import argparse
from dataclasses import fields

from posewright.options import HAND_MODES, QUALITIES, WRIST_MODES, CaptureOptions


def add_capture_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--causal", action="store_true", help="run the live path, which never looks ahead")
    add("--quality", choices=QUALITIES, default="balanced", help="default: balanced")
    add("--person", type=_person, default=1, metavar="N|all", help="1, the default, is the most prominent at the start")
    add("--hands", choices=HAND_MODES, default="auto", help="default: auto, which synthesizes what it cannot see")
    add("--wrists", choices=WRIST_MODES, help="how tracked hands join the arms; default: the best measured")
    add("--no-face", dest="face", action="store_false", help="leave out the face")
    add("--fov", type=float, metavar="DEG", help="the lens's view across the longer side; default: read or estimated")
    add("--height", type=float, metavar="M", help="the performer's height, which sets the scale; default: 1.70")
    add("--start", type=float, default=0.0, metavar="S", help="seconds into the footage")
    add("--end", type=float, metavar="S")
    add("--fps", type=float, help="the frame rate of a folder of numbered pictures; default: 30")
    add("--device", default="CPU", help="where the image networks run; `posewright doctor` lists the choices")


def options_from(arguments: argparse.Namespace) -> CaptureOptions:
    names = {field.name for field in fields(CaptureOptions)}
    return CaptureOptions(**{name: value for name, value in vars(arguments).items() if name in names})


def _person(text: str) -> int | str:
    return int(text) if text.isdecimal() else text
