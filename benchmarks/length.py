"""How time and memory grow with length: one video played over and over for 2 minutes and for 20."""

import argparse
import tempfile
from pathlib import Path

import av

from benchmarks.speed import capture_command, measure
from benchmarks.takes import print_head, print_row, use_f32


def _repeat(source: Path, target: Path, seconds: float) -> None:
    """Copy the packets again and again; `source` must open on a key frame and have an even frame rate."""
    with av.open(str(target), "w") as output:
        stream, offset, reached = None, 0, 0.0
        while reached < seconds:
            with av.open(str(source)) as original:
                stream = stream or output.add_stream_from_template(original.streams.video[0])
                length = 0
                for packet in original.demux(video=0):
                    if packet.pts is None or packet.dts is None or reached >= seconds:
                        continue
                    length += packet.duration or 0
                    packet.pts, packet.dts = packet.pts + offset, packet.dts + offset
                    reached, packet.stream = float(packet.dts * (packet.time_base or 0)), stream
                    output.mux(packet)
                offset += length


def main() -> None:
    use_f32()
    command = argparse.ArgumentParser(description=__doc__)
    command.add_argument("--video", type=Path, default=Path(__file__).resolve().parents[1] / "tests/data/presenter.mp4")
    command.add_argument("--minutes", type=float, nargs="+", default=[2, 20])
    arguments = command.parse_args()
    print_head("minutes", "seconds", "peak MB")
    with tempfile.TemporaryDirectory() as folder:
        for minutes in arguments.minutes:
            _repeat(arguments.video, video := Path(folder) / "long.mp4", 60 * minutes)
            seconds, memory = measure(*capture_command(video, Path(folder)))
            print_row(f"{minutes:g}", seconds, round(memory))


if __name__ == "__main__":
    main()
