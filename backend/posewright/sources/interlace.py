"""Interlaced frames made progressive."""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import chain, groupby

import av
import av.filter

Stamped = tuple[float | None, av.VideoFrame]


def deinterlace(frames: Iterable[Stamped]) -> Iterator[Stamped]:
    """One frame out for each in, showing the moment of its first field. Progressive footage passes untouched."""
    for _, run in groupby(frames, lambda item: (item[1].width, item[1].height, item[1].format.name)):
        for item in run:
            if item[1].interlaced_frame:
                yield from _filter(chain([item], run))  # noqa: B031 (the filter takes over the rest of the run)
            else:
                yield item


def _filter(frames: Iterator[Stamped]) -> Iterator[Stamped]:
    graph = av.filter.Graph()
    graph.threads = 1
    stamps: list[float | None] = []
    for number, (stamp, frame) in enumerate(frames):
        if not number:
            source = graph.add_buffer(
                width=frame.width, height=frame.height, format=frame.format, time_base=Fraction(1, 25)
            )
            bwdif = graph.add("bwdif", mode="send_frame", deint="interlaced")
            graph.link_nodes(source, bwdif, graph.add("buffersink")).configure()
        stamps.append(stamp)
        frame.pts = number
        graph.vpush(frame)
        if number:  # the filter looks one frame ahead
            yield stamps.pop(0), graph.vpull()
    graph.vpush(None)
    yield stamps.pop(0), graph.vpull()
