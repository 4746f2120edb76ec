"""Whole-process time and memory of `posewright capture` beside MediaPipe Holistic, in turns, on a quiet machine.

The networks run in f32; `--bf16` adds the same captures in bf16. `solve` works from the balanced capture's tracking.
It also scores each clip, and checks our body landmarks against the peer's on the same frames. Linux and macOS only.
"""

import argparse
import compileall
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping
from functools import cache
from pathlib import Path

import numpy as np

import posewright
from benchmarks.takes import Takes, parser, print_head, print_row
from posewright.downloads import MEDIAPIPE
from posewright.evidence.tracks_file import load_tracks
from posewright.motion.clip_file import load_clip

PEER_SCRIPT = Path(__file__).with_name("peer.py")
_TAKES = ("render_presenter", "render_jumps")
_SCORES = ("pose", "hands", "palm")
_PEER = Path(__file__).resolve().parents[1] / ".venv" / "peer"


def measure(*command: str | Path, variables: Mapping[str, str] | None = None) -> tuple[float, float, float]:
    """Seconds on the clock and on the processor, and the peak of resident memory in MB."""
    start = time.perf_counter()
    with tempfile.TemporaryFile("w+") as output:
        process = subprocess.Popen(command, stdout=output, stderr=output, env=variables)
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            output.seek(0)
            sys.exit(output.read())
    memory = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return time.perf_counter() - start, usage.ru_utime + usage.ru_stime, memory


def add_bf16(command: argparse.ArgumentParser) -> None:
    command.add_argument("--bf16", action="store_true", help="also in bf16, on a processor that has it")


def precisions(bf16: bool) -> dict[str, dict[str, str]]:
    """The environment for each. Our modules are compiled first, as they are after a user's first run."""
    compileall.compile_dir(Path(posewright.__file__).parent, quiet=2)
    settings = {"f32": "f32"}
    if bf16:
        from posewright.perception.runtime.toolkit import ov

        if "BF16" not in ov.Core().get_property("CPU", "OPTIMIZATION_CAPABILITIES"):
            sys.exit("This processor has no bf16")
        settings["bf16"] = "auto"
    return {name: {**os.environ, "POSEWRIGHT_PRECISION": setting} for name, setting in settings.items()}


def capture_command(video: Path, scratch: Path, *flags: str) -> list[str | Path]:
    return [sys.executable, "-m", "posewright", "capture", video, "-o", scratch / "clip.npz", *flags]


@cache
def peer_python() -> Path:
    python = _PEER / "bin" / "python"
    if not python.exists():
        subprocess.run([sys.executable, "-m", "venv", _PEER], check=True)
    subprocess.run([python, "-m", "pip", "install", "--quiet", MEDIAPIPE], check=True)
    return python


def _landmark_difference(tracking: Path, peer: np.ndarray) -> float:
    """The median distance of visible landmarks, in pixels of the network's 256-pixel crop."""
    (view,), distances = load_tracks(tracking).views, []
    for seen in view.people[0].observations:
        if seen.body and (frame := round(seen.time / view.duration * len(peer))) < len(peer):
            pixels = np.linalg.norm(seen.body.pixels - peer[frame], axis=1)[seen.body.visibility > 0.5]
            distances += (pixels * 256 / seen.body.crop.side).tolist()
    return float(np.nanmedian(distances))


def _compare(takes: Takes, take: Path, settings: dict[str, dict[str, str]], runs: int, scratch: Path) -> float:
    """Print the take's rows, and give its `_landmark_difference`."""
    video, kept, clip, marks = take / "video.mp4", scratch / "kept", scratch / "clip.npz", scratch / "peer.npy"
    programs: dict[str, tuple[list[str | Path], dict[str, str]]] = {}
    programs["peer"] = [peer_python(), PEER_SCRIPT, video, marks], settings["f32"]
    for precision, variables in settings.items():
        for quality in ("balanced", "fast"):
            command = capture_command(video, scratch, "--quality", quality)
            measure(*command, "--end", "1", variables=variables)  # compiles its networks, as Set Up would have
            programs[f"{quality}, {precision}"] = command, variables
    measure(*capture_command(video, scratch), "--tracking", kept, variables=settings["f32"])
    programs["solve"] = [sys.executable, "-m", "posewright", "solve", kept, "-o", clip], settings["f32"]

    results: dict[str, list[tuple[float, float, float]]] = {name: [] for name in programs}
    scores = {}
    for run in range(runs):
        for name, (command, variables) in programs.items():
            results[name].append(measure(*command, variables=variables))
            if not run:
                scores[name] = {} if name == "peer" else takes.score(load_clip(clip), take)
    peer_seconds = statistics.median(each[0] for each in results["peer"])
    for name, measured in results.items():
        (seconds, processor, _), memory = np.median(measured, 0), round(max(each[2] for each in measured))
        times = [f"{value:.2f}" for value in (seconds, peer_seconds / seconds, processor)]
        figures = [f"{scores[name][key]:.2f}" if key in scores[name] else "" for key in _SCORES]
        print_row(f"`{take.name}`", name, *times, memory, *figures)
    return _landmark_difference(kept, np.load(marks))


def main() -> None:
    command = parser(__doc__)
    command.add_argument("--takes", nargs="+", default=_TAKES)
    command.add_argument("--runs", type=int, default=3, help="the median counts")
    add_bf16(command)
    arguments = command.parse_args()
    takes, settings, differences = Takes(arguments.shared), precisions(arguments.bf16), {}
    print_head("take", "program", "seconds", "times the peer's speed", "processor seconds", "peak MB", *_SCORES)
    for take in takes.named(*arguments.takes):
        with tempfile.TemporaryDirectory() as folder:
            differences[take.name] = _compare(takes, take, settings, arguments.runs, Path(folder))
    for name, difference in differences.items():
        print(f"{name}: our body landmarks lie {difference:.2f} px of 256 from the peer's (median)")


if __name__ == "__main__":
    main()
