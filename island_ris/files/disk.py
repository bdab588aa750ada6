"""Writing files so that a kill or a full disk costs nothing."""

import os
import secrets
import shutil
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from island_ris.errors import InputError, StorageError, about

NETCDF_LOCK = threading.RLock()
"""Held for each call to the netCDF library, which two threads must not enter at once."""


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
    temporary = path.with_name(f".{path.stem}.{secrets.token_hex(4)}.partial{path.suffix}")
    try:
        with writing(path):
            yield temporary
            sync(temporary)
            with suppress(OSError):  # there may be no old file, or no modes on this file system
                shutil.copymode(path, temporary)
            temporary.replace(path)
    finally:
        with suppress(OSError):
            temporary.unlink()


def remove_partial(folder: Path, stem: str, suffix: str) -> None:
    """Remove what killed jobs left of the files whose stem matches the pattern `stem`."""
    with suppress(OSError):
        for token in ("", "." + "[0-9a-f]" * 8):  # release 1.0.0 wrote none
            for leftover in folder.glob(f".{stem}{token}.partial{suffix}"):
                leftover.unlink()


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
