"""The clips that `capture` and `solve` write."""

import argparse
import re
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from posewright.errors import PosewrightError
from posewright.outputs import CLIP, FileKind, check_output

if TYPE_CHECKING:
    from posewright.motion.clip import Clip


def add_output(parser: argparse.ArgumentParser) -> None:
    output = "the clip; with --person all, CLIP_1.npz, CLIP_2.npz and so on"
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="CLIP.npz", help=output)


def check_outputs(
    output: Path, read: Sequence[str | Path | None], written: Sequence[tuple[Path | None, FileKind]], *, numbered: bool
) -> None:
    """Refuse, before any work, to write where we cannot, or over a file of another kind or of the same command."""
    targets = [(path, kind) for path, kind in ((output, CLIP), *written) if path]
    paths = [*(path.resolve() for path, _ in targets), *{Path(path).resolve() for path in read if path}]
    clips = re.compile(rf"{re.escape(str(paths[0].with_suffix('')))}_[1-9]\d*{re.escape(output.suffix)}")
    for path in paths:
        if paths.count(path) > 1 or (numbered and clips.fullmatch(str(path))):
            raise PosewrightError(f"{path.name} is given for two things; they must be different files")
    if output.suffix.lower() != ".npz":
        raise PosewrightError(f"{output} must end in .npz; `posewright convert` writes other formats from it")
    if numbered:
        targets += [(path, CLIP) for path in paths[0].parent.glob("*") if clips.fullmatch(str(path))]
    for path, kind in targets:
        check_output(path, kind)


def save_clips(clips: Sequence["Clip"], output: Path, *, numbered: bool) -> None:
    from posewright.motion.clip_file import save_clip

    for number, clip in enumerate(clips, 1):
        path = output.with_stem(f"{output.stem}_{number}") if numbered else output
        save_clip(clip, path)
        print(f"Wrote {path}: {len(clip)} frames, {len(clip) / clip.rate:.1f} s")
    for view in clips[0].other_views:
        print(view.summary())
