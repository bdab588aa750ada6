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
_TYPOGRAPHY = {"\u00a0": " ", "\u202f": " ", "−": "-", "\ufeff": "", "\u200b": "", "\x1a": ""}
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_text(path: Path, *, legacy: bool = False) -> str:
    """Return the text with plain line ends.

    Bytes that are not UTF-8 become U+FFFD, or with `legacy` are read as Windows-1252, in which
    spreadsheets save a sign such as °.
    """
    if (size := path.stat().st_size) > limits.MAX_TEXT_BYTES:
        raise InputError(f"has {size:,} bytes; the limit for text is {limits.MAX_TEXT_BYTES:,}")
    data = path.read_bytes()
    if data.startswith(_WORKBOOKS):
        raise InputError("is a workbook or an archive; expected plain text, such as CSV")
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and data.count(0) > len(data) // 3:  # UTF-16 with no mark
        encoding = "utf-16-be" if data[::2].count(0) > data[1::2].count(0) else "utf-16-le"
    text = data.decode(encoding, errors="replace")
    if legacy and encoding == "utf-8" and "\ufffd" in text:
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    if "\0" in text:
        raise InputError("holds binary data; expected text")
    for found, meant in {"\r\n": "\n", "\r": "\n", **_TYPOGRAPHY}.items():
        text = text.replace(found, meant)
    return text
