"""The live link on a 720p, 30 fps MJPEG stream served on loopback, beside the peer on the same cores, in turns.

It uses the real backend process and client. Latency runs from a frame's last byte reaching the backend to its pose,
decoded, at the client, which also takes the camera's picture as the add-on does. The peer reads the same pictures from
a file, so no stream limits its rate. `--minutes 10` and `--starts 50` look for latency that creeps and for leaks.
Linux only.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import psutil

from benchmarks.speed import PEER_SCRIPT, add_bf16, peer_python, precisions
from benchmarks.takes import print_head, print_row, use_f32
from benchmarks.throttle import Machine
from posewright.link.client import Client
from posewright.motion.pose_fields import pose_from_fields
from scripts.serve_stream import StreamServer, jpegs_of

FOOTAGE = Path(__file__).resolve().parents[1] / "tests" / "data" / "presenter.mp4"
WARM_UP_FRAMES = 30  # of the peer
WARM_UP_SECONDS = 6.0  # in which the backend finds out what it must shed
TICK_SECONDS = 0.005  # as the add-on's timer
COLUMNS = (
    "fps",
    "processor ms a frame",
    "latency, median ms",
    "95%, ms",
    "hands seen, %",
    "face seen, %",
    "shedding, %",
)


@dataclass(frozen=True)
class Sample:
    time: float
    latency: float
    processor: float  # seconds that the backend has used
    seen: dict[str, bool]
    shedding: bool


def poses(client: Client, url: str) -> Iterator[Sample]:
    """Each new pose, as it reaches the client."""
    client.send("live", source=url, pictures=True)
    last, backend = None, psutil.Process(client.process.pid)
    while True:
        if message := {each["type"]: each for each in client.poll()}.get("pose"):
            client.send("received", number=message["number"])
            if message["pose"] and last != (last := pose_from_fields(message["pose"]).source_start):
                now, used = time.perf_counter(), sum(backend.cpu_times()[:2])
                yield Sample(now, now - message["arrival"], used, message["seen"], bool(message["shed"]))
        time.sleep(TICK_SECONDS)


def stretches(
    server: StreamServer, machine: Machine, variables: Mapping[str, str], lengths: Sequence[float]
) -> Iterator[list[float]]:
    """One session. For each stretch of these seconds: the COLUMNS, and then what the backend holds."""
    with machine.starting():
        client = Client(sys.executable, variables)
    with closing(client), machine.running(client.process):
        samples = poses(client, server.url)
        warm = next(samples).time + WARM_UP_SECONDS
        stretch = [next(each for each in samples if each.time > warm)]
        for seconds in lengths:
            del stretch[:-1]
            while stretch[-1].time - stretch[0].time < seconds:
                stretch.append(next(samples))
            yield [*_figures(stretch), *_held(psutil.Process(client.process.pid))]


def _figures(stretch: list[Sample]) -> list[float]:
    first, last, count = stretch[0], stretch[-1], len(stretch) - 1
    latencies = 1000 * np.percentile([each.latency for each in stretch], [50, 95])
    _, left, right, face, shedding = 100 * np.mean([[*each.seen.values(), each.shedding] for each in stretch], 0)
    rate, cost = count / (last.time - first.time), 1000 * (last.processor - first.processor) / count
    return [rate, cost, *latencies, (left + right) / 2, face, shedding]


def peer_figures(jpegs: Sequence[bytes], machine: Machine) -> list[float]:
    """The first two COLUMNS for MediaPipe Holistic on the same pictures, as fast as it can take them, once warm."""
    with tempfile.TemporaryDirectory() as scratch:
        (video := Path(scratch, "stream.mjpeg")).write_bytes(b"".join(jpegs))
        command = [peer_python(), PEER_SCRIPT, video, Path(scratch, "peer.npy")]
        with machine.starting():
            peer = subprocess.Popen(command, stderr=subprocess.DEVNULL)
        with machine.running(peer):
            if peer.wait():
                sys.exit("The peer failed")
        clock, processor = np.diff(np.load(Path(scratch, "peer.times.npy"))[WARM_UP_FRAMES:], axis=0).mean(0)
    return [1 / clock, 1000 * processor]


def compare(
    server: StreamServer, machine: Machine, settings: dict[str, dict[str, str]], runs: int, seconds: float
) -> float:
    """Print the medians of some runs of each program, and give the peer's frames a second."""
    peer, ours = [], {precision: list[list[float]]() for precision in settings}
    for _ in range(runs):
        peer.append(peer_figures(server.jpegs[: len(server.jpegs) // 2], machine))  # the rest is the way back
        for precision, variables in settings.items():
            ours[precision] += stretches(server, machine, variables, [seconds])
    rate, cost = np.median(peer, 0)
    print_row(machine, "peer", "1.00", rate, cost, *[""] * (len(COLUMNS) - 1))
    for precision, measured in ours.items():
        *figures, memory, _ = np.median(measured, 0)
        print_row(machine, precision, f"{figures[0] / rate:.2f}", *figures, round(memory))
    return float(rate)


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
    parser.add_argument("--cores", type=int, nargs="+", default=[1, 2], help="hold both programs to so many")
    parser.add_argument("--share", type=float, default=1.0, help="and to this share of their time, as on a slow laptop")
    parser.add_argument("--runs", type=int, default=3, help="the median counts")
    parser.add_argument("--seconds", type=float, default=15, help="of each run")
    parser.add_argument("--minutes", type=int, default=0, help="then one run this long, on the last of --cores")
    parser.add_argument("--starts", type=int, help="start and stop this many times instead")
    add_bf16(parser)
    arguments = parser.parse_args()
    with StreamServer(jpegs_of(arguments.footage, seconds=8, short_side=720)) as server:
        if arguments.starts:
            sys.exit(not start_and_stop(server, arguments.starts))
        settings, machines = precisions(arguments.bf16), [Machine(cores, arguments.share) for cores in arguments.cores]
        print_head("on", "program", "times the peer's rate", *COLUMNS, "MB")
        rates = [compare(server, machine, settings, arguments.runs, arguments.seconds) for machine in machines]
        print(f"\nThe stream has 30 fps. On {machines[-1]}, 1.5 of the peer's frames take {1500 / rates[-1]:.0f} ms\n")
        if arguments.minutes:
            print_head("minute", *COLUMNS, "MB", "handles")
            for minute, row in enumerate(stretches(server, machines[-1], settings["f32"], [60] * arguments.minutes), 1):
                print_row(minute, *row)


if __name__ == "__main__":
    main()
