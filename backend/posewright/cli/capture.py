"""posewright capture VIDEO -o CLIP.npz"""

import argparse
from pathlib import Path

from posewright.cli.capture_options import add_capture_options, options_from
from posewright.cli.progress import ProgressLine
from posewright.errors import PosewrightError
from posewright.files import check_writable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("video", type=Path, help="a video, a photo, a folder of numbered pictures or a RealSense .bag")
    output = "the clip; with --person all, CLIP_1.npz, CLIP_2.npz and so on"
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="CLIP.npz", help=output)
    add_capture_options(parser)
    parser.add_argument("--depth", metavar="DIR", help="aligned 16-bit depth pictures in mm, one for each frame")
    parser.add_argument("--camera", metavar="JSON", help="the lens's figures: fx, fy, cx, cy")
    parser.add_argument(
        "--preview", type=Path, metavar="OUT.mp4", help="also write the footage with the skeleton on it"
    )


def run(arguments: argparse.Namespace) -> None:
    options, output = options_from(arguments), arguments.output
    targets = [path for path in (output, arguments.preview) if path]
    if len({path.resolve() for path in (arguments.video, *targets)}) <= len(targets):
        raise PosewrightError("The video, the clip and the preview must be different files")
    if output.suffix.lower() != ".npz":
        raise PosewrightError(f"{output} must end in .npz; `posewright convert` writes other formats from it")
    for path in targets:
        check_writable(path)

    from posewright.motion.clip_file import save_clip
    from posewright.pipeline.capture import Performance, capture

    def save(performances: list[Performance]) -> None:
        for number, clip in enumerate((each.clip for each in performances), 1):
            path = output.with_stem(f"{output.stem}_{number}") if options.person == "all" else output
            save_clip(clip, path)
            print(f"Wrote {path}: {len(clip)} frames, {len(clip) / clip.rate:.1f} s")

    clips = [each.clip for each in capture(arguments.video, options, ProgressLine(), keep=save)]
    if arguments.preview:
        from posewright.pipeline.footage import open_footage
        from posewright.pipeline.preview import write_preview

        footage = open_footage(arguments.video, options)
        write_preview(arguments.preview, footage, footage.size, clips)
        print(f"Wrote {arguments.preview}")
