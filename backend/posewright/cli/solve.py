"""posewright solve FILE -o CLIP.npz [--fixes FIXES.json]"""

import argparse
import logging
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from posewright.cli.capture_options import add_solving_options, add_view_options, given_options
from posewright.cli.clips import add_output, check_outputs, save_clips
from posewright.cli.progress import ProgressLine
from posewright.errors import PosewrightError

if TYPE_CHECKING:
    from posewright.evidence.tracks import Tracks


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "An option that is left out is as it was in the capture."
    parser.add_argument("file", type=Path, help="what `capture --tracking` wrote")
    add_output(parser)
    parser.add_argument("--fixes", type=Path, metavar="JSON", help="an animator's fixes, as the add-on saves them")
    add_solving_options(parser)
    add_view_options(parser)
    parser.add_argument("--camera", dest="lens", metavar="JSON", help="the lens's figures: fx, fy, cx, cy")


def run(arguments: argparse.Namespace) -> None:
    from posewright.evidence.tracks_file import load_tracks
    from posewright.fixes import load_fixes
    from posewright.pipeline.excerpt import excerpt
    from posewright.pipeline.mending import solve_mended
    from posewright.pipeline.performances import warnings_of

    tracks = load_tracks(arguments.file)
    options = replace(tracks.options, **given_options(arguments))
    fixes = load_fixes(arguments.fixes, options) if arguments.fixes else []
    inputs = [arguments.file, arguments.lens, arguments.fixes, *options.calibration]
    check_outputs(arguments.output, inputs, [], numbered=options.person == "all")
    warnings = _caveats(tracks, arguments)
    if arguments.lens:
        tracks = _with_lens(tracks, arguments.lens)
    if options.calibration:
        tracks = _calibrated(tracks, options.calibration)
    with closing(ProgressLine()) as progress:
        performances = solve_mended(excerpt(tracks, options.start, options.end), options, fixes, progress)
    for warning in (*warnings, *warnings_of(performances)):
        logging.getLogger(__name__).warning("%s", warning)
    save_clips([each.clip for each in performances], arguments.output, numbered=options.person == "all")


def _caveats(tracks: "Tracks", arguments: argparse.Namespace) -> list[str]:
    view, given, caveats = tracks.views[0], given_options(arguments), []
    if tracks.fell_back:
        caveats.append("The best quality was not available, so this was tracked with the standard body network")
    if "fov" in given and (view.calibrated or arguments.lens or "calibration" in given):
        caveats.append("The lens is calibrated, so --fov has no effect")
    if "height" in given and _has_depth(tracks) and not given.get("causal", tracks.options.causal):
        caveats.append("The depth recording sets the scale wherever it measured the performer, whatever --height says")
    return caveats


def _with_lens(tracks: "Tracks", path: str) -> "Tracks":
    from posewright.sources.intrinsics import read_camera

    if _has_depth(tracks):
        raise PosewrightError("The depth was measured through the capture's lens; capture again to change --camera")
    view = tracks.views[0]
    view = replace(view, lens=read_camera(path, view.size), calibrated=True, posed=False, distortion=None)
    return replace(tracks, views=[view, *tracks.views[1:]])


def _calibrated(tracks: "Tracks", paths: tuple[str, ...]) -> "Tracks":
    from posewright.evidence.calibrated import with_calibration
    from posewright.sources.calibration import read_calibration

    if _has_depth(tracks):
        raise PosewrightError("The depth was measured through the capture's lens, so --calibration cannot change it")
    return with_calibration(tracks, read_calibration(paths, [(view.name, view.size) for view in tracks.views]))


def _has_depth(tracks: "Tracks") -> bool:
    return any(each.sensed is not None for person in tracks.views[0].people for each in person.observations)
