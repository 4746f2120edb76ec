"""Serve footage as a network camera would: MJPEG over HTTP, on loopback, over and over. Prints its address."""

import argparse
import socket
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import cv2

from posewright.sources.video import Video

RATE = 30


def jpegs_of(footage: Path, seconds: float | None = None, short_side: int | None = None) -> list[bytes]:
    """The footage at RATE, forwards and then backwards, so that it loops with no jump."""
    pictures: list[bytes] = []
    for frame in Video(footage, end=seconds):
        if (due := int(frame.time * RATE + 0.01) + 1) > len(pictures):
            zoom = short_side / min(frame.image.shape[:2]) if short_side else 1
            image = cv2.cvtColor(cv2.resize(frame.image, None, fx=zoom, fy=zoom), cv2.COLOR_RGB2BGR)
            pictures += [cv2.imencode(".jpg", image, [cv2.IMWRITE_JPEG_QUALITY, 80])[1].tobytes()] * (
                due - len(pictures)
            )
    return pictures + pictures[-2:0:-1]


class StreamServer(ThreadingHTTPServer):
    """Serves from its own thread while in a `with` block. Clear `flowing` to stall.

    Once `count` pictures have been sent in all, it hangs up and refuses viewers, until `count` is raised.
    """

    daemon_threads = True

    def __init__(self, jpegs: Sequence[bytes], *, count: int = 3600 * RATE, rate: float = RATE) -> None:
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}/video"
        self.jpegs, self.count, self.rate = jpegs, count, rate
        self.sent = 0
        self.flowing = threading.Event()
        self.flowing.set()
        self.viewers: set[object] = set()

    def __enter__(self) -> "StreamServer":
        threading.Thread(target=self.serve_forever, args=[0.05], daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self.count = 0
        self.flowing.set()
        self.shutdown()
        self.server_close()


class _Handler(BaseHTTPRequestHandler):
    server: StreamServer

    def do_GET(self) -> None:
        if self.path.partition("?")[0] != "/video":
            self.send_error(404)
            return
        if self.server.sent >= self.server.count:
            self.send_error(503)
            return
        self.connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.send_response(200)
        self.send_header("Content-Type", "multipart/x-mixed-replace; boundary=frame")
        self.end_headers()
        self.server.viewers.add(self)
        with suppress(OSError):
            self._play()
        self.server.viewers.discard(self)

    def _play(self) -> None:
        server, sent, due = self.server, 0, time.perf_counter()
        while server.flowing.wait() and server.sent < server.count:
            jpeg = server.jpegs[sent % len(server.jpegs)]
            self.wfile.write(
                b"--frame\r\nContent-Type: image/jpeg\r\nContent-Length: %d\r\n\r\n%s\r\n" % (len(jpeg), jpeg)
            )
            server.sent += 1
            sent, due = sent + 1, max(due + 1 / server.rate, time.perf_counter() - 0.1)
            time.sleep(max(due - time.perf_counter(), 0))

    def log_message(self, *_: object) -> None:
        pass


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("footage", type=Path)
    parser.add_argument("--seconds", type=float, default=10, help="how much of the footage to loop")
    parser.add_argument("--short-side", type=int, help="scale the picture to this many pixels")
    parser.add_argument("--lifetime", type=float, default=3600, help="stop after this many seconds")
    arguments = parser.parse_args()
    with StreamServer(jpegs_of(arguments.footage, arguments.seconds, arguments.short_side)) as server:
        print(server.url, flush=True)
        with suppress(KeyboardInterrupt):
            time.sleep(arguments.lifetime)
