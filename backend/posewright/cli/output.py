"""Standard output that cannot fail. What we print there is only news, and must never cost the user their clip."""

from contextlib import suppress
from typing import TextIO


class Forgiving:
    """Stands in for a stream that may be closed, lose its reader, or lack the letters of a file's name."""

    def __init__(self, stream: TextIO | None) -> None:
        self._stream = stream
        self.encoding = (stream and stream.encoding) or "utf-8"

    def write(self, text: str) -> int:
        if self._stream:
            with suppress(OSError):
                self._stream.write(text.encode(self.encoding, "backslashreplace").decode(self.encoding))
        return len(text)

    def flush(self) -> None:
        if self._stream:
            with suppress(OSError):
                self._stream.flush()

    def isatty(self) -> bool:
        return bool(self._stream and self._stream.isatty())

    def __getattr__(self, name: str) -> object:
        return getattr(self._stream, name)
