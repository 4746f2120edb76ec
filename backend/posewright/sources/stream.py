"""Network cameras, and video files played in real time."""

import re
import time
from collections.abc import Generator, Iterable, Iterator
from contextlib import suppress
from functools import partial

import av
import cv2
import numpy as np
from av.container import InputContainer

from posewright.errors import PosewrightError
from posewright.sources.frame import Frame
from posewright.sources.picture import Layout, Picture
from posewright.sources.stream_feed import OPEN_SECONDS, STALL_SECONDS, LiveFrame, SteadyClock, UnreadableFrame

SCHEMES = ("http", "https", "rtsp", "rtsps")
_OPTIONS = {
    # No playlists: they would open addresses and files that the user did not name.
    "format_whitelist": "mpjpeg,mjpeg,jpeg_pipe,rtsp,rtp,mpegts,flv,h264,hevc,mov,matroska,avi",
    "protocol_whitelist": "http,https,httpproxy,tcp,tls,udp,rtp",
    "rtsp_flags": "prefer_tcp",  # a lost UDP packet smears the picture
    "analyzeduration": "100000",  # microseconds; the default waits five seconds
    "fpsprobesize": "0",
}


def without_secrets(url: str) -> str:
    """The address as it may be shown: with no password and no query."""
    return re.sub(r"(?<=://).*@", "", url).partition("?")[0]


def stream_frames(url: str) -> Generator[Frame, None, None]:
    name = without_secrets(url)
    scheme, separator, rest = url.partition("://")
    if scheme.lower() not in SCHEMES:
        raise PosewrightError(f"{name} is no stream's address; one starts with {'://, '.join(SCHEMES)}://")
    try:
        # The feed has its own, shorter patience; these only let the thread end.
        timeout = OPEN_SECONDS + 2, STALL_SECONDS + 2
        container = av.open(scheme.lower() + separator + rest, options=_OPTIONS, timeout=timeout)
    except (av.InvalidDataError, av.ArgumentError, av.EOFError) as error:
        raise PosewrightError(f"{name} is no video stream; give the address of the video, not of its page") from error
    except av.FFmpegError as error:
        raise PosewrightError(f"Cannot open {name}: {error.strerror}") from error
    with container:
        if not container.streams.video:
            raise PosewrightError(f"{name} carries no video")
        with suppress(av.FFmpegError):  # a camera that is switched off just hangs up, which FFmpeg calls an error
            if container.streams.video[0].codec_context.name == "mjpeg" and not container.duration:
                yield from _jpeg_frames(container)
            elif container.duration:  # a recording, which would otherwise come all at once
                yield from in_real_time(_decoded_frames(container, recorded=True))
            else:
                yield from _decoded_frames(container, recorded=False)


def _jpeg_frames(container: InputContainer) -> Iterator[Frame]:
    """Each picture stands alone, so one that is dropped is never decoded."""
    clock = SteadyClock()
    for packet in container.demux(video=0):
        if packet.size:
            arrival = time.perf_counter()
            yield LiveFrame(Frame(clock.time_of(arrival), partial(_decode_jpeg, bytes(packet))), arrival)


def _decode_jpeg(data: bytes) -> np.ndarray:
    with suppress(cv2.error):
        if (image := cv2.imdecode(np.frombuffer(data, np.uint8), cv2.IMREAD_COLOR_RGB)) is not None:
            return image
    raise UnreadableFrame


def _decoded_frames(container: InputContainer, *, recorded: bool) -> Iterator[Frame]:
    clock, layout = SteadyClock(), None
    container.streams.video[0].thread_type = "SLICE"  # frame threads would each hold a frame back
    for packet in container.demux(video=0):
        arrival = time.perf_counter()
        try:
            decoded = packet.decode()
        except av.InvalidDataError:  # joined between key frames, or damaged on its way
            continue
        for frame in decoded:
            layout = layout or Layout.of(frame)
            image = partial(Picture(0.0, 0.0, None, frame, layout).rgb, layout.size)
            if recorded and frame.time is not None:
                yield Frame(frame.time, image)
            else:
                yield LiveFrame(Frame(clock.time_of(arrival), image), arrival)


def in_real_time(frames: Iterable[Frame]) -> Generator[Frame, None, None]:
    start = None
    for frame in frames:
        start = time.perf_counter() - frame.time if start is None else start
        time.sleep(min(max(start + frame.time - time.perf_counter(), 0), STALL_SECONDS / 2))
        yield frame
