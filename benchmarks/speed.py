"""Whole-process time and memory of `posewright capture` beside MediaPipe Holistic, in turns, on a quiet machine.

`solve` works from the balanced capture's tracking.
It also checks our body landmarks against the peer's on the same frames. Linux and macOS only.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.takes import Takes, parser, print_head, print_row
from posewright.downloads import MEDIAPIPE
from posewright.options import CaptureOptions
from posewright.pipeline.tracker import Tracker
from posewright.sources.video import Video

_TAKES = ("real_sit_stand", "render_presenter")
_PEER = Path(__file__).resolve().parents[1] / ".venv" / "peer"


def measure(*command: str | Path) -> tuple[float, float]:
    """Seconds, and the peak of resident memory in MB."""
    start = time.perf_counter()
    with tempfile.TemporaryFile("w+") as output:
        process = subprocess.Popen(command, stdout=output, stderr=output)
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            output.seek(0)
            sys.exit(output.read())
    return time.perf_counter() - start, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def capture_command(video: Path, scratch: Path, *flags: str) -> list[str | Path]:
    return [sys.executable, "-m", "posewright", "capture", video, "-o", scratch / "clip.npz", *flags]


def peer_python() -> Path:
    python = _PEER / "bin" / "python"
    if not python.exists():
        subprocess.run([sys.executable, "-m", "venv", _PEER], check=True)
    subprocess.run([python, "-m", "pip", "install", "--quiet", MEDIAPIPE], check=True)
    return python


def _landmark_difference(video: Path, peer: np.ndarray) -> float:
    """The median distance of visible landmarks, in pixels of the network's 256-pixel crop."""
    distances = []
    for frame, (seen, *_) in Tracker(CaptureOptions(hands="relaxed", face=False)).follow_all(
        Video(video, counted=True)
    ):
        if seen.body and frame.index is not None and frame.index < len(peer):
            pixels = np.linalg.norm(seen.body.pixels - peer[frame.index], axis=1)[seen.body.visibility > 0.5]
            distances += (pixels * 256 / seen.body.crop.side).tolist()
    return float(np.nanmedian(distances))


def main() -> None:
    command = parser(__doc__)
    command.add_argument("--runs", type=int, default=3, help="the median counts")
    arguments = command.parse_args()
    videos = {take.name: take / "video.mp4" for take in Takes(arguments.shared).named(*_TAKES)}
    peer = peer_python()
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        print_head("take", "program", "seconds", "times the peer's speed", "peak MB")
        for name, video in videos.items():
            commands: dict[str, list[str | Path]] = {
                "peer": [peer, Path(__file__).with_name("peer.py"), video, scratch / f"{name}.npy"]
            }
            commands |= {
                quality: capture_command(video, scratch, "--quality", quality) for quality in ("balanced", "fast")
            }
            kept = scratch / "kept.tracking"
            commands["balanced"] += ["--tracking", kept]
            commands["solve"] = [sys.executable, "-m", "posewright", "solve", kept, "-o", scratch / "clip.npz"]
            runs = [[measure(*each) for each in commands.values()] for _ in range(arguments.runs)]
            seconds = [statistics.median(run[index][0] for run in runs) for index in range(len(commands))]
            for index, program in enumerate(commands):
                memory = round(max(run[index][1] for run in runs))
                print_row(f"`{name}`", program, seconds[index], f"{seconds[0] / seconds[index]:.2f}", memory)
        for name, video in videos.items():
            difference = _landmark_difference(video, np.load(scratch / f"{name}.npy"))
            print(f"{name}: our body landmarks lie {difference:.2f} px of 256 from the peer's (median)")


if __name__ == "__main__":
    main()
