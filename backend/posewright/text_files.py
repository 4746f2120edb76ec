"""Text as editors and spreadsheets save it: any Unicode encoding or a Western code page, and any line ending."""

import codecs

_MARKS = (  # UTF-32's little-endian mark begins with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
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


def decode(data: bytes) -> str:
    """The text of a file, with plain newlines, spaces and minus signs."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    even, odd = data[:400:2], data[1:400:2]
    if encoding is None and max(even.count(0), odd.count(0)) > 0.8 * len(even):
        encoding = "utf-16-be" if even.count(0) > odd.count(0) else "utf-16-le"
    try:
        text = data.decode(encoding or "utf-8", "replace" if encoding else "strict")
    except UnicodeDecodeError:  # a code page, which can change names but no number
        text = data.decode("cp1252", "replace")
    for odd_one, plain in _LOOKALIKES.items():
        text = text.replace(odd_one, plain)
    return text.rstrip("\0")
