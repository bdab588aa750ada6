"""How a failure to read a file reaches the user."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from island_ris.errors import InputError, StorageError, about


@contextmanager
def reading(path: Path, expected: str) -> Iterator[None]:
    """Turn whatever a parser raises on a damaged or foreign file into a refusal that names it."""
    with about(path):
        if not os.path.isfile(path):  # noqa: PTH113, as Path.is_file raises on an overlong name
            raise InputError("is not a file" if os.path.lexists(path) else "no such file")
        if not os.access(path, os.R_OK):
            raise InputError("no permission to read it")
        if not path.stat().st_size:
            raise InputError(f"is empty; expected {expected}")
        try:
            yield
        except (InputError, StorageError):
            raise
        except Exception as error:
            cause = "".join(str(error).splitlines()[:1])[:120] or type(error).__name__
            raise InputError(f"is truncated, damaged or not {expected} ({cause})") from None
