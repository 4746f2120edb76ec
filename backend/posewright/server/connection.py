"""The server's end of the link: who is let in, and messages to and from them."""

import hmac
import os
import select
import socket
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NoReturn

from posewright.errors import PosewrightError
from posewright.link.messages import MAX_BYTES, Decoder, Message, ProtocolError, encode

WAIT_SECONDS = 120.0
HELLO_BYTES = 512
MOST_CALLERS = 32
PROGRESS_SECONDS = 0.1


def admit(listener: socket.socket, token: str) -> "Connection | None":
    """Wait for the client that has the token. Other callers are sent nothing, and cannot hold it up."""
    callers: dict[socket.socket, bytes] = {}
    parent, deadline = os.getppid(), time.monotonic() + WAIT_SECONDS
    try:
        while time.monotonic() < deadline and os.getppid() == parent:
            ready = select.select([*callers, listener], [], [], 0.5)[0]
            for caller in (caller for caller in ready if caller is not listener):
                data = b""
                with suppress(OSError):
                    data = caller.recv(HELLO_BYTES)
                callers[caller] += data
                hello, complete, rest = callers[caller].partition(b"\n")
                if complete and _has_token(hello, token):
                    del callers[caller]
                    return Connection(caller, rest)
                if complete or not data or len(hello) > HELLO_BYTES:
                    del callers[caller]
                    caller.close()
            if listener in ready:
                with suppress(OSError):
                    callers[listener.accept()[0]] = b""
                if len(callers) > MOST_CALLERS:
                    del callers[oldest := next(iter(callers))]
                    oldest.close()
        return None
    finally:
        for caller in callers:
            caller.close()


def _has_token(line: bytes, token: str) -> bool:
    try:
        (hello,) = Decoder(HELLO_BYTES).feed(line + b"\n")
    except ProtocolError:
        return False
    offered = str(hello.get("token")).encode(errors="replace")
    return hello["type"] == "hello" and hmac.compare_digest(offered, token.encode(errors="replace"))


class Connection:
    """The process ends as soon as the client goes: that is how it cancels, and how we follow a Blender that died."""

    def __init__(self, link: socket.socket, already_read: bytes) -> None:
        link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        with suppress(OSError):
            link.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, MAX_BYTES)
        self._link = link
        self._unread = already_read
        self._decoder = Decoder()
        self._inbox: deque[Message] = deque()
        self._sending = threading.Lock()
        self._finished = False
        self._reported = ("", 0.0)  # the last progress message's phase and time

    def receive(self) -> Message:
        while not self._inbox:
            data, self._unread = self._unread, b""
            with suppress(OSError):
                data = data or self._link.recv(1 << 16)
            if not data:
                self._leave()
            self._inbox += self._decoder.feed(data)
        return self._inbox.popleft()

    def listen(self, handle: Callable[[Message], None] | None = None) -> None:
        """Pass each further message to `handle`, on another thread."""

        def run() -> None:
            try:
                while True:
                    message = self.receive()
                    if not handle:
                        raise ProtocolError("A backend serves one request")
                    handle(message)
            except PosewrightError as error:
                self.send("error", text=str(error))
                self.await_hang_up(1.0)
            finally:
                os._exit(1)

        threading.Thread(target=run, name="link", daemon=True).start()

    def send(self, kind: str, **fields: Any) -> None:
        line = encode(kind, **fields)
        with self._sending:
            if not self._finished:
                self._finished = kind in ("done", "error")
                try:
                    self._link.sendall(line)
                except OSError:
                    self._leave()

    def progress(self, phase: str, share: float) -> None:
        now = time.monotonic()
        if phase != self._reported[0] or now - self._reported[1] > PROGRESS_SECONDS:
            self._reported = phase, now
            self.send("progress", stage=phase[:1].upper() + phase[1:], share=round(min(max(float(share), 0), 1), 3))

    def await_hang_up(self, seconds: float = WAIT_SECONDS) -> None:
        """After the last message. Closing first could reset the connection, and the message with it, unread."""
        deadline = time.monotonic() + seconds
        with suppress(OSError):
            self._link.shutdown(socket.SHUT_WR)
            while (left := deadline - time.monotonic()) > 0 and select.select([self._link], [], [], left)[0]:
                if not self._link.recv(1 << 16):
                    return

    def _leave(self) -> NoReturn:
        os._exit(0 if self._finished else 1)
