"""`posewright live`: follow a camera, a stream or a file in real time, and record it."""

import argparse
import logging
import math
import signal
import time
from collections import deque
from contextlib import closing, suppress
from pathlib import Path
from statistics import median

from posewright.cli.capture_options import options_from
from posewright.errors import PosewrightError
from posewright.files import once_released
from posewright.formats import check_suffix, write_motion
from posewright.live.session import LivePose, LiveSession
from posewright.live.staging import staged
from posewright.live.take import SUFFIX, solved_take
from posewright.options import HAND_MODES, QUALITIES, WRIST_MODES
from posewright.outputs import MOTION_KINDS, check_output
from posewright.status_line import status_line

_STALL = 0.25  # seconds: a first frame that takes longer, as networks load, must not use up the duration


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    kinds = "a webcam's name or number, an http:// or rtsp:// address, a video, realsense, or a .take to recover"
    add("source", nargs="?", metavar="SOURCE", help=f"{kinds}; leave it out to list the webcams")
    add(
        "--record",
        type=Path,
        metavar="CLIP.npz",
        help="record until Ctrl+C, then solve the take as a whole",
    )
    add("--countdown", type=_seconds, default=0.0, metavar="S", help="wait this long before recording")
    add("--duration", type=_seconds, default=math.inf, metavar="S", help="stop after this long")
    add("--mirror", action="store_true", help="swap left and right")
    add("--seated", action="store_true", help="hips and legs sit still")
    add("--quality", choices=QUALITIES, default="balanced")
    add("--hands", choices=HAND_MODES, default="auto")
    add("--wrists", choices=WRIST_MODES)
    add("--no-face", dest="face", action="store_false")
    add("--fov", type=float, metavar="DEG")
    add("--height", type=float, metavar="M")
    add("--device", default="CPU")


def run(arguments: argparse.Namespace) -> None:
    if arguments.record:
        check_output(arguments.record, MOTION_KINDS[check_suffix(arguments.record)])
    if not arguments.source:
        _list_cameras(arguments)
    elif arguments.source.endswith(SUFFIX):
        _save(Path(arguments.source), arguments)
    elif arguments.record:
        _record(arguments)
    else:
        _follow(arguments, None)


def _seconds(text: str) -> float:
    with suppress(ValueError):
        if 0 <= float(text) < math.inf:
            return float(text)
    raise argparse.ArgumentTypeError(f"{text} is no number of seconds")


def _list_cameras(arguments: argparse.Namespace) -> None:
    from posewright.sources.camera import cameras

    if not (names := list(cameras())):
        raise PosewrightError("No camera is connected; give a stream's address or a video as SOURCE")
    if arguments.record:
        raise PosewrightError(f"Give a SOURCE to record; the cameras are {', '.join(names)}")
    for number, name in enumerate(names):
        print(number, name)


def _record(arguments: argparse.Namespace) -> None:
    take = arguments.record.with_name(arguments.record.name + SUFFIX)
    if take.exists():
        raise PosewrightError(f"{take} holds an interrupted take: give it as SOURCE to recover it, or delete it")
    try:
        _follow(arguments, take)
    except PosewrightError as error:
        if not take.exists():
            raise
        _save(take, arguments)
        _delete(take)
        raise PosewrightError(f"{error}; the take up to there is in {arguments.record}") from error
    if not take.exists():
        raise PosewrightError("Nothing was recorded: it ended during the countdown")
    _save(take, arguments)
    _delete(take)


def _delete(take: Path) -> None:
    try:
        once_released(take.unlink)
    except OSError as error:
        logging.getLogger(__name__).warning("Cannot delete %s: %s", take, error.strerror or error)


def _save(take: Path, arguments: argparse.Namespace) -> None:
    if not arguments.record:
        raise PosewrightError(f"Give --record CLIP.npz to recover {take}")
    clip = staged(solved_take(take), mirror=arguments.mirror, seated=arguments.seated)
    write_motion(clip, arguments.record)
    print(f"Wrote {arguments.record}: {len(clip)} frames")


def _follow(arguments: argparse.Namespace, take: Path | None) -> None:
    session, meter = LiveSession(arguments.source, options_from(arguments)), _Meter()
    start, begun = None, False
    handlers = {stop: signal.signal(stop, lambda *_: session.stop()) for stop in (signal.SIGINT, signal.SIGTERM)}
    try:
        with closing(session.poses()) as poses:
            for number, pose in enumerate(poses):
                start = pose.frame.time + (arguments.countdown if take else 0) if start is None else start
                stalled = number == 1 and pose.frame.time > start + _STALL
                if stalled or (not begun and pose.frame.time >= start):
                    start, begun = pose.frame.time, True
                if (elapsed := pose.frame.time - start) >= arguments.duration:
                    break
                if take and elapsed >= 0:
                    session.record(take)
                meter.show(pose, f"in {-elapsed:.0f} s" if elapsed < 0 else "recording" if take else "live")
    finally:
        meter.finish()
        for stop, handler in handlers.items():
            signal.signal(stop, handler)


class _Meter:
    """A line of figures each second, which rewrites itself on a terminal."""

    def __init__(self) -> None:
        self._recent: deque[tuple[float, float]] = deque(maxlen=30)  # when each pose was ready, and how late
        self._shown: float | None = None
        self._line = status_line()

    def show(self, pose: LivePose, state: str) -> None:
        now = time.perf_counter()
        self._recent.append((now, now - pose.frame.arrival))
        if now - (self._shown or self._recent[0][0]) >= 1:
            self._shown, rate = now, (len(self._recent) - 1) / (now - self._recent[0][0])
            latency = 1000 * median(late for _, late in self._recent)
            seen = ", ".join(part.replace("_", " ") for part, seen in pose.seen.items() if seen) or "nobody"
            if pose.shed:  # in 79 columns
                seen = f"{seen.replace('left hand, right hand', 'hands')}; less often: {', '.join(pose.shed)}"
            line = f"{state:<9}{rate:3.0f} fps {latency:4.0f} ms  {seen}"
            if self._line.disable:
                print(line, flush=True)
            else:
                self._line.set_description_str(line)

    def finish(self) -> None:
        self._line.close()
