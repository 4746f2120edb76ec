"""The live link on a 720p, 30 fps MJPEG stream served on loopback, through the real backend process and client.

Latency runs from a frame's last byte reaching the backend to its pose, decoded, at the client, which also takes the
camera's picture as the add-on does. `--starts 50` and `--seconds 600` look for leaks and for latency that creeps.
"""

import argparse
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np
import psutil

from benchmarks.speed import measure, peer_python
from benchmarks.takes import use_f32
from posewright.link.client import Client
from posewright.motion.pose_fields import pose_from_fields
from scripts.serve_stream import StreamServer, jpegs_of

FOOTAGE = Path(__file__).resolve().parents[1] / "tests" / "data" / "presenter.mp4"
WARM_UP_POSES = 30
TICK_SECONDS = 0.005  # as the add-on's timer


@dataclass(frozen=True)
class Sample:
    time: float
    latency: float
    seen: dict[str, bool]


def poses(client: Client, url: str) -> Iterator[Sample]:
    """Each new pose, as it reaches the client."""
    client.send("live", source=url, pictures=True)
    last = None
    while True:
        if message := {each["type"]: each for each in client.poll()}.get("pose"):
            client.send("received", number=message["number"])
            if message["pose"] and last != (last := pose_from_fields(message["pose"]).source_start):
                yield Sample(now := time.perf_counter(), now - message["arrival"], message["seen"])
        time.sleep(TICK_SECONDS)


def run(server: StreamServer, seconds: float) -> float:
    """Print a row for each minute, and give the whole run's frames a second."""
    print("| until, s | fps | median ms | 95% ms | body | hands | face | backend MB | handles |\n" + "|---" * 9 + "|")
    with closing(Client(sys.executable)) as client:
        backend, samples, shown = psutil.Process(client.process.pid), [], 0
        for sample in islice(poses(client, server.url), WARM_UP_POSES, None):
            samples.append(sample)
            elapsed = sample.time - samples[0].time
            if elapsed >= seconds or sample.time - samples[shown].time >= 60:
                stretch, shown = samples[shown:], len(samples) - 1
                rate = (len(stretch) - 1) / max(sample.time - stretch[0].time, 1e-6)
                median, worst = 1000 * np.percentile([each.latency for each in stretch], [50, 95])
                body, left, right, face = np.mean([list(each.seen.values()) for each in stretch], 0)
                figures = (
                    f"{elapsed:.0f} {rate:.1f} {median:.0f} {worst:.0f} {body:.0%} {(left + right) / 2:.0%} {face:.0%}"
                )
                print("|", " | ".join([*figures.split(), *map(str, _held(backend))]), "|", flush=True)
            if elapsed >= seconds:
                break
    return (len(samples) - 1) / elapsed


def peer_rate(jpegs: list[bytes]) -> float:
    """MediaPipe Holistic on the same pictures, as fast as it can take them, with its start-up taken off."""
    seconds = []
    with tempfile.TemporaryDirectory() as scratch:
        video = Path(scratch, "stream.mjpeg")
        for count in (WARM_UP_POSES, WARM_UP_POSES, len(jpegs)):  # the first run fills the disk cache
            video.write_bytes(b"".join(jpegs[:count]))
            seconds.append(measure(peer_python(), Path(__file__).with_name("peer.py"), video, Path(scratch, "out"))[0])
    return (len(jpegs) - WARM_UP_POSES) / (seconds[2] - seconds[1])


def start_and_stop(server: StreamServer, count: int) -> bool:
    """Whether nothing was left behind."""
    ours, held = psutil.Process(), []
    for _ in range(count):
        with closing(Client(sys.executable)) as client:
            next(poses(client, server.url))
        deadline = time.monotonic() + 2
        while server.viewers and time.monotonic() < deadline:
            time.sleep(0.02)
        time.sleep(0.05)  # the server's own thread closes its socket last
        held.append(_held(ours))
    (first_memory, first_handles), (memory, handles) = held[0], held[-1]
    left = len(ours.children(recursive=True)), len(server.viewers)
    print(f"After {count} starts and stops: {left[0]} processes and {left[1]} viewers of the stream are left;")
    print(f"the client went from {first_handles} to {handles} handles and from {first_memory} to {memory} MB")
    return not any(left) and handles <= first_handles and memory <= first_memory + 10


def _held(process: psutil.Process) -> tuple[int, int]:
    """Megabytes, and open files and sockets."""
    return process.memory_info().rss >> 20, process.num_handles() if psutil.WINDOWS else process.num_fds()


def main() -> None:
    use_f32()
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--footage", type=Path, default=FOOTAGE)
    parser.add_argument("--seconds", type=float, default=30)
    parser.add_argument("--starts", type=int, help="start and stop this many times instead")
    parser.add_argument("--no-peer", dest="peer", action="store_false")
    arguments = parser.parse_args()
    jpegs = jpegs_of(arguments.footage, seconds=8, short_side=720)
    with StreamServer(jpegs) as server:
        if arguments.starts:
            sys.exit(not start_and_stop(server, arguments.starts))
        rate = run(server, arguments.seconds)
    if arguments.peer:
        peer = peer_rate(jpegs)
        print(f"\nPosewright {rate:.1f} fps (the stream has 30), the peer {peer:.1f} fps: {rate / peer:.2f} times")


if __name__ == "__main__":
    main()
