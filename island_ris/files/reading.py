"""Reading a user's file: text in any encoding, and for each cause of failure its own words."""

import codecs
import errno
import logging
import os
import stat
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from island_ris import limits
from island_ris.errors import InputError, StorageError, about

READINGS = logging.getLogger("island_ris.tables")
"""Gets one line for each table that is read, at the level INFO."""

_NO_MEMORY = "there is not enough memory to read it; free some, or raise the job's memory limit"
_SYSTEM_CAUSES = {
    **dict.fromkeys((errno.ENOENT, errno.ENOTDIR, errno.ENAMETOOLONG), "no such file"),
    **dict.fromkeys((errno.EACCES, errno.EPERM), "no permission to read it"),
    errno.ENOMEM: _NO_MEMORY,
    errno.EAGAIN: "is locked by a program that is writing it; close it there first",
    errno.ENOLCK: "lies on a file system that has no locks; set HDF5_USE_FILE_LOCKING=FALSE",
    -61: _NO_MEMORY,  # the netCDF library's NC_ENOMEM
}
_BAD_OFFSET = (errno.EINVAL, errno.EOVERFLOW, errno.E2BIG)  # what damaged sizes lead to
_SLIPS = (ArithmeticError, AssertionError, AttributeError, IndexError, NameError, TypeError)
_PARSERS = ("h5py", "netCDF4", "numpy.lib._format", "numpy.lib.format", "scipy.io", "zipfile")

_MARKS = {  # UTF-32 first, since its little-endian mark begins with that of UTF-16
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
}
# What word processors put in the place of ASCII.
_TYPOGRAPHY = {"\u00a0": " ", "\u202f": " ", "−": "-", "\ufeff": "", "\u200b": "", "\x1a": ""}
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


@contextmanager
def reading(path: Path, expected: str) -> Iterator[None]:
    """Turn a failure to read `path` into a refusal that names the file and the cause.

    A parser of ours reports damage with a ValueError, whose words are passed on. A mistake in our
    own code is not the file's fault, and stays the exception that it is.
    """
    with about(path):
        try:
            _require_content(path, expected)
            yield
        except (InputError, StorageError):
            raise
        except Exception as error:
            if (cause := _cause(error, expected)) is None:
                error.add_note(f"This is a bug in island_ris, and no fault of {path}.")
                raise
            raise InputError(cause) from None


def note(source: object, how: str) -> None:
    """Say how a table was read."""
    READINGS.info("Read %s: %s", source, how)


def read_text(path: Path, *, legacy: bool = False, most_bytes: int | None = None) -> str:
    """Return the text with plain line ends.

    Bytes that are not UTF-8 become U+FFFD, or with `legacy` are read as Windows-1252, in which
    spreadsheets save a sign such as °.
    """
    if (size := path.stat().st_size) > (limit := most_bytes or limits.MAX_TEXT_BYTES):
        raise InputError(f"has {size:,} bytes; the limit for text is {limit:,}")
    data = path.read_bytes()
    if data.startswith(_WORKBOOKS):
        raise InputError("is a workbook or an archive; expected plain text, such as CSV")
    encoding = next((name for name, marks in _MARKS.items() if data.startswith(marks)), "utf-8")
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


def _require_content(path: Path, expected: str) -> None:
    if "\0" in str(path):
        raise InputError("no such file")
    if path.is_symlink() and not path.exists():
        raise InputError("is a link that leads to no file")
    status = path.stat()
    if not stat.S_ISREG(status.st_mode):
        raise InputError("is not a file")
    if not os.access(path, os.R_OK):
        raise InputError("no permission to read it")
    if not status.st_size:
        raise InputError(f"is empty; expected {expected}")


def _cause(error: Exception, expected: str) -> str | None:
    frames = traceback.walk_tb(error.__traceback__)
    modules = [frame.f_globals.get("__name__", "") for frame, _ in frames]
    if isinstance(error, MemoryError) or "memory allocation failed" in str(error).lower():
        return _NO_MEMORY
    if isinstance(error, RecursionError):
        return "is nested too deeply to read"
    if isinstance(error, NotImplementedError):
        return f"uses a feature of its format that is not supported ({error})"
    if isinstance(error, OSError) and (number := error.errno or 0) not in _BAD_OFFSET:
        if number in _SYSTEM_CAUSES:
            return _SYSTEM_CAUSES[number]
        if number > 0:
            return f"the system could not read it: {os.strerror(number)}"
    slip = isinstance(error, _SLIPS) and not isinstance(error, OverflowError)
    if slip and not any(module.startswith(_PARSERS) for module in modules):
        return None
    ours = type(error) is ValueError and modules[-1].startswith("island_ris.")
    return f"is truncated, damaged or not {expected}" + (f" ({error})" if ours else "")
