"""Writing files so that a kill, a full disk or a second job costs nothing."""

import errno
import fcntl
import os
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from island_ris.errors import InputError, StorageError, about

_LOCK_PATIENCE_SECONDS = 2.0  # a job that was just killed may take a moment to let go


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Name the file and the cause if writing fails. The netCDF library raises RuntimeError."""
    try:
        yield
    except (OSError, RuntimeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise StorageError(f"cannot write {path}: {cause}") from None


def sync(path: Path) -> None:
    """Push a file's data to the disk."""
    with path.open("rb+") as file:
        os.fsync(file.fileno())


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary path that takes the place of `path` once it is complete."""
    path = path.resolve()  # write through a symbolic link, not over it
    temporary = path.with_name(f".{path.stem}.partial{path.suffix}")
    try:
        with writing(path):
            yield temporary
            sync(temporary)
            temporary.replace(path)
    finally:
        with suppress(OSError):
            temporary.unlink()


def require_writable(path: Path, *, replace: bool = True, advice: str = "") -> None:
    """Refuse an output that could not be written, or that exists and must not be replaced."""
    with about(path):
        try:
            folder = next(parent for parent in path.absolute().parents if parent.exists())
            if path.exists() and not path.is_file():
                raise InputError("is a folder or a device; expected the name of a file")
            if not folder.is_dir() or not os.access(folder, os.W_OK):
                raise InputError(f"cannot be written, since {folder} is not a writable folder")
            if path.exists() and not replace:
                raise InputError(f"already exists; pass {advice}--overwrite to replace it")
            if path.exists() and not os.access(path, os.W_OK):
                raise InputError("is read-only")
        except OSError as error:
            raise InputError(f"cannot be written: {error.strerror}") from None


def make_folder(path: Path) -> None:
    """Create the folder that is to hold `path`."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot create its folder: {error.strerror}") from None


@contextmanager
def exclusive(path: Path) -> Iterator[None]:
    """Hold the right to write `path`. The system takes it back however this process ends."""
    path = path.resolve()
    lock, deadline = path.with_name(f".{path.name}.lock"), time.monotonic() + _LOCK_PATIENCE_SECONDS
    while (descriptor := _try_lock(lock, path)) is None:
        if time.monotonic() > deadline:
            raise InputError(f"{path}: another job is writing it; wait, or choose another --output")
        time.sleep(0.05)
    try:
        yield
    finally:
        lock.unlink(missing_ok=True)
        os.close(descriptor)


def _try_lock(lock: Path, path: Path) -> int | None:
    try:
        descriptor = os.open(lock, os.O_RDWR | os.O_CREAT, 0o666)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        # The last holder may have removed this very file while we were opening it.
        if os.path.samestat(os.fstat(descriptor), lock.stat()):
            return descriptor
    except OSError as error:
        if error.errno not in (errno.EAGAIN, errno.EACCES, errno.ENOENT):
            warnings.warn(
                f"{path}: this file system has no locks, so a second job would go unnoticed",
                stacklevel=1,
            )
            return descriptor
    os.close(descriptor)
    return None
