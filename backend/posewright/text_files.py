"""Text as editors and spreadsheets save it: any Unicode encoding or a Western code page, and any line ending."""

import codecs
import json

_LOOKALIKES = {
    "\ufeff": "",
    "\u200b": "",
    "\x1a": "",
    "\u2212": "-",
    "\u00a0": " ",
    "\u202f": " ",
    "\r\n": "\n",
    "\r": "\n",
}


def _as_western(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("western", _as_western)


def decode(data: bytes) -> str:
    """The text of a file, with plain newlines, spaces and minus signs."""
    text = data.decode(json.detect_encoding(data), "western")
    for odd_one, plain in _LOOKALIKES.items():
        text = text.replace(odd_one, plain)
    return text.rstrip("\0")
