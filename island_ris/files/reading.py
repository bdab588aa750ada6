"""How a failure to read a file reaches the user. Each cause has its own words."""

import errno
import os
import stat
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from island_ris.errors import InputError, StorageError, about

_NO_MEMORY = "there is not enough memory to read it; free some, or raise the job's memory limit"
_NO_LOCKS = "lies on a file system that has no locks; set HDF5_USE_FILE_LOCKING=FALSE"
_SYSTEM_CAUSES = {
    errno.ENOENT: "no such file",
    errno.ENOTDIR: "no such file",
    errno.ENAMETOOLONG: "no such file",
    errno.EACCES: "no permission to read it",
    errno.EPERM: "no permission to read it",
    errno.ENOMEM: _NO_MEMORY,
    errno.EAGAIN: "is locked by a program that is writing it; close it there first",
    errno.ENOLCK: _NO_LOCKS,
    -61: _NO_MEMORY,  # the netCDF library's NC_ENOMEM
}
_BAD_OFFSET = (errno.EINVAL, errno.EOVERFLOW, errno.E2BIG)  # what damaged sizes lead to
_SLIPS = (ArithmeticError, AssertionError, AttributeError, IndexError, NameError, TypeError)
_PARSERS = ("h5py", "netCDF4", "numpy.lib._format", "numpy.lib.format", "scipy.io", "zipfile")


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
