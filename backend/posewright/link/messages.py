"""A message is one line of JSON: an object with the protocol's version `v` and a `type`."""

import json
from typing import Any, NoReturn

from posewright.errors import PosewrightError

VERSION = 1
MAX_BYTES = 1 << 20

Message = dict[str, Any]


class ProtocolError(PosewrightError):
    """The other side sent what the protocol does not allow. Nothing more can be read from it."""


def encode(kind: str, **fields: Any) -> bytes:
    line = json.dumps({"v": VERSION, "type": kind, **fields}, separators=(",", ":"), allow_nan=False).encode()
    if len(line) > MAX_BYTES:
        raise ProtocolError(f"A {kind} message of {len(line)} bytes is over the limit of {MAX_BYTES}")
    return line + b"\n"


class Decoder:
    """Turns bytes, split anywhere, into messages. It never holds more than `limit` bytes of an unfinished one."""

    def __init__(self, limit: int = MAX_BYTES) -> None:
        self._limit = limit
        self._unfinished = b""

    def feed(self, data: bytes) -> list[Message]:
        *lines, self._unfinished = pieces = (self._unfinished + data).split(b"\n")
        if max(map(len, pieces)) > self._limit:
            raise ProtocolError(f"A message is over the limit of {self._limit} bytes")
        return [_decode(line) for line in lines]


def field(message: Message, name: str, kind: type) -> Any:
    """A field that must be there, and of this type."""
    if not isinstance(value := message.get(name), kind):
        raise ProtocolError(f"A {message['type']} message needs {name}, a {kind.__name__}")
    return value


def _decode(line: bytes) -> Message:
    try:
        message = json.loads(line.decode(), parse_constant=_refuse_constant)
    except (ValueError, RecursionError) as error:
        raise ProtocolError("A message is not valid JSON") from error
    if not isinstance(message, dict) or not isinstance(message.get("type"), str):
        raise ProtocolError("A message is not an object with a type")
    if message.get("v") != VERSION:
        raise ProtocolError(f"A message is not of protocol version {VERSION}")
    return message


def _refuse_constant(name: str) -> NoReturn:
    raise ValueError(name)
