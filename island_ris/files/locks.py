"""One job at a time writes a file."""

import errno
import glob
import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from island_ris.errors import InputError, warn
from island_ris.files.disk import remove_partial

_PATIENCE_SECONDS = 2.0  # a job that was just killed may take a moment to let go
_held: set[int] = set()


def _leave_to_parent() -> None:
    """A forked worker would hold its parent's locks, also after the job was killed."""
    while _held:
        os.close(_held.pop())


if sys.platform != "win32":
    os.register_at_fork(after_in_child=_leave_to_parent)


@contextmanager
def exclusive(path: Path) -> Iterator[None]:
    """Hold the right to write `path`. The system takes it back however this process ends."""
    path = path.resolve()
    lock, deadline = path.with_name(f".{path.name}.lock"), time.monotonic() + _PATIENCE_SECONDS
    while (descriptor := _try_lock(lock, path)) is None:
        if time.monotonic() > deadline:
            raise InputError(f"{path}: another job is writing it; wait, or choose another --output")
        time.sleep(0.05)
    _held.add(descriptor)
    try:
        remove_partial(path.parent, glob.escape(path.stem), path.suffix)
        yield
    finally:
        if descriptor in _held:
            _held.remove(descriptor)
            with suppress(OSError):  # Windows removes no open file, so there it stays, unlocked
                lock.unlink()
            os.close(descriptor)


def _lock(descriptor: int) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


def _try_lock(lock: Path, path: Path) -> int | None:
    try:
        descriptor = os.open(lock, os.O_RDWR | os.O_CREAT, 0o666)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    try:
        _lock(descriptor)
        # The last holder may have removed this very file while we were opening it.
        if os.path.samestat(os.fstat(descriptor), lock.stat()):
            return descriptor
    except (ImportError, OSError) as error:
        if getattr(error, "errno", None) not in (errno.EAGAIN, errno.EACCES, errno.ENOENT):
            warn(f"{path}: this file system has no locks, so a second job would go unnoticed")
            return descriptor
    os.close(descriptor)
    return None
