"""Time and memory on long footage: one video played forwards and backwards, as one unbroken shot of 20 minutes."""

import argparse
import tempfile
from pathlib import Path

import av

from benchmarks.speed import add_bf16, capture_command, measure, precisions
from benchmarks.takes import print_head, print_row


def _there_and_back(source: Path, target: Path) -> None:
    """A video that loops with no jump."""
    with av.open(str(source)) as original, av.open(str(target), "w") as output:
        frames = list(original.decode(video=0))
        rate = original.streams.video[0].average_rate or 30
        stream = output.add_stream("libx264", rate, options={"preset": "veryfast", "crf": "20"})
        stream.width, stream.height, stream.pix_fmt = frames[0].width, frames[0].height, "yuv420p"
        for frame in frames + frames[-2:0:-1]:
            output.mux(stream.encode(av.VideoFrame.from_ndarray(frame.to_ndarray(format="yuv420p"), "yuv420p")))
        output.mux(stream.encode())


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
    command = argparse.ArgumentParser(description=__doc__)
    command.add_argument("--video", type=Path, default=Path(__file__).resolve().parents[1] / "tests/data/presenter.mp4")
    command.add_argument("--minutes", type=float, nargs="+", default=[20])
    command.add_argument("--cuts", action="store_true", help="play it forwards only, so that each repeat is a shot")
    add_bf16(command)
    arguments = command.parse_args()
    settings = precisions(arguments.bf16)
    print_head("minutes", "precision", "seconds", "peak MB")
    with tempfile.TemporaryDirectory() as folder:
        loop = arguments.video if arguments.cuts else Path(folder) / "loop.mp4"
        if not arguments.cuts:
            _there_and_back(arguments.video, loop)
        for minutes in arguments.minutes:
            _repeat(loop, video := Path(folder) / "long.mp4", 60 * minutes)
            for precision, variables in settings.items():
                seconds, _, memory = measure(*capture_command(video, Path(folder)), variables=variables)
                print_row(f"{minutes:g}", precision, seconds, round(memory))


if __name__ == "__main__":
    main()
