"""Text files in whatever encoding and line ending an editor or spreadsheet chose."""

import codecs
from pathlib import Path

from island_ris import limits
from island_ris.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# What word processors put in the place of ASCII.
_TYPOGRAPHY = str.maketrans(
    {"\u00a0": " ", "\u202f": " ", "−": "-", "\ufeff": None, "\u200b": None, "\x1a": None}
)


def read_text(path: Path) -> str:
    """Return the text with plain line ends. Bytes that are not UTF-8 become U+FFFD."""
    if (size := path.stat().st_size) > limits.MAX_TEXT_BYTES:
        raise InputError(f"has {size:,} bytes; the limit for text is {limits.MAX_TEXT_BYTES:,}")
    data = path.read_bytes()
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and data.count(0) > len(data) // 3:  # UTF-16 with no mark
        encoding = "utf-16-be" if data[::2].count(0) > data[1::2].count(0) else "utf-16-le"
    text = data.decode(encoding, errors="replace")
    if "\0" in text:
        raise InputError("holds binary data; expected text")
    return text.replace("\r\n", "\n").replace("\r", "\n").translate(_TYPOGRAPHY)
