"""Starts a backend and talks to it without ever blocking, and with no thread."""

import os
import re
import secrets
import socket
import sys
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, suppress
from typing import Any

from posewright import msvc
from posewright.errors import PosewrightError
from posewright.link.messages import MAX_BYTES, Decoder, Message, encode
from posewright.link.process import Output, start_process

START_SECONDS = 60.0  # a virus scanner can hold a new Python up for long
EXIT_SECONDS = 1.0
FIRST_WINDOWS_CRASH = 0x80000000
OLD_RUNTIME_CRASHES = (0xC0000005, 0xC0000135, 0xC0000139)  # access violation, no DLL, no function


class Client:
    """Call `poll` often and `close` at the end. The backend exits by itself if this process dies."""

    def __init__(
        self,
        python: str | os.PathLike[str],
        variables: Mapping[str, str] | None = None,
        python_options: Sequence[str] = (),
    ) -> None:
        token = secrets.token_hex(32)
        with ExitStack() as resources:
            self._stdout, self._stderr = (resources.enter_context(closing(Output())) for _ in range(2))
            command = [python, *python_options, "-m", "posewright.server"]
            self.process = start_process(command, variables, self._stdout.for_child, self._stderr.for_child)
            self._resources = resources.pop_all()
        if self.process.stdin:
            with suppress(OSError), self.process.stdin as pipe:  # an early death is reported by `poll`
                pipe.write(f"{token}\n".encode())
        self._socket: socket.socket | None = None
        self._hung_up = False
        self._deadline = time.monotonic() + START_SECONDS
        self._unsent = encode("hello", token=token)
        self._decoder = Decoder()

    def send(self, kind: str, **fields: Any) -> None:
        self._unsent += encode(kind, **fields)
        self._flush()

    def poll(self) -> Iterator[Message]:
        """The messages that have arrived. An `error` message, or the backend's death, raises PosewrightError."""
        exited = self.process.poll() is not None  # asked first: what it sent before it went is still to be read
        if not self._socket and not exited:
            self._connect()
        self._flush()
        for message in self._receive():
            if message["type"] == "error":
                if message.get("unexpected"):
                    print(self.log(), file=sys.stderr)
                raise PosewrightError(str(message.get("text")))
            yield message
            if message["type"] == "done":
                return
        if exited or (time.monotonic() > self._deadline and (self._hung_up or not self._socket)):
            raise PosewrightError(self._cause_of_death())

    def log(self) -> str:
        """The end of what the backend has written to standard error."""
        return self._stderr.read()[-8000:].decode(errors="replace").strip()

    def close(self) -> None:
        """End the backend at once. It writes its files so that this loses nothing."""
        self.process.kill()
        self.process.wait()
        self._resources.close()

    def _connect(self) -> None:
        if announced := re.search(rb"^port (\d+)\r?\n", self._stdout.read(), re.MULTILINE):
            try:
                link = socket.create_connection(("127.0.0.1", int(announced[1])), timeout=EXIT_SECONDS)
            except OSError as error:
                raise PosewrightError(f"Cannot reach the backend: {error.strerror or error}") from error
            self._socket = self._resources.enter_context(link)
            link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            link.setblocking(False)

    def _flush(self) -> None:
        if self._socket and self._unsent:
            with suppress(OSError):  # full for now, or closed, which reading finds out
                self._unsent = self._unsent[self._socket.send(self._unsent) :]

    def _receive(self) -> list[Message]:
        messages = []
        while self._socket and not self._hung_up:
            try:
                data = self._socket.recv(MAX_BYTES // 4)
            except BlockingIOError:
                break
            except OSError:
                data = b""
            messages += self._decoder.feed(data)
            if not data:
                self._hung_up, self._deadline = True, time.monotonic() + EXIT_SECONDS
        return messages

    def _cause_of_death(self) -> str:
        code = self.process.poll()
        if code is None:
            return "The backend stopped answering" if self._socket else "The backend did not start in time"
        if code < 0:
            return f"The backend was killed (signal {-code})"
        if code >= FIRST_WINDOWS_CRASH:
            advice = f". If it keeps happening, {msvc.ADVICE}" * (code in OLD_RUNTIME_CRASHES)
            return f"The backend crashed (status {code:#x}){advice}"
        last_words = self.log().splitlines()[-1:] or [f"exit status {code}"]
        return f"The backend {'stopped unexpectedly' if self._socket else 'could not start'}: {last_words[0]}"
