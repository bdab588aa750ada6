"""Channel statistics in `.npz`, `.mat` and `.nc` files."""

import atexit
import hashlib
import os
import time
import warnings
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from numbers import Integral
from pathlib import Path

from island_ris.channel import checks
from island_ris.channel.clusters import CLUSTERINGS
from island_ris.channel.pilots import ASSIGNMENTS
from island_ris.channel.statistics import ChannelStatistics
from island_ris.errors import InputError, about
from island_ris.files.binary.variables import SUFFIXES
from island_ris.files.disk import make_folder, replacing, require_writable
from island_ris.files.reading import reading
from island_ris.files.statistics.doubts import doubts
from island_ris.files.statistics.reader import StatisticsReader
from island_ris.files.statistics.writer import write_statistics
from island_ris.typed import user_path

_kept: list[tuple[tuple[int, ...], StatisticsReader, ExitStack]] = []
"""The last file of many realizations stays open, so that the next is found without a search."""


def load_statistics(
    path: str | os.PathLike[str],
    realization: int | None = None,
    *,
    pilot_assignment: str | None = None,
    clustering: str | None = None,
) -> ChannelStatistics:
    """Read channel statistics from a `.npz`, `.nc` or `.mat` file.

    The variables are named as the arguments of `ChannelStatistics`; others are ignored. Values
    that look like dB or another unit get a warning.

    Args:
        path: The file.
        realization: Which to read, from 0, if the file holds several.
        pilot_assignment: "greedy" or "master" assigns the pilots, in place of any in the file.
        clustering: "dynamic" or "all" chooses who serves whom, in place of the file's clusters.

    Raises:
        InputError: If the file cannot be read, or its values do not fit the model.
    """
    path = user_path(path)
    rules = {}
    if pilot_assignment is not None:
        rules["pilot_assignment"] = checks.word("pilot_assignment", pilot_assignment, ASSIGNMENTS)
    if clustering is not None:
        rules["clustering"] = checks.word("clustering", clustering, CLUSTERINGS)
    stats, notes = read_statistics(path, realization, rules)
    for note in notes:
        warnings.warn(f"{path}: {note}", stacklevel=2)
    return stats


def read_statistics(
    path: Path, realization: int | None, rules: Mapping[str, str]
) -> tuple[ChannelStatistics, list[str]]:
    """Do as `load_statistics` with the keywords in `rules`, but return the warnings."""
    if isinstance(realization, bool) or not isinstance(realization, Integral | None):
        raise InputError(f"realization is {realization!r}; expected a whole number from 0")
    with _opened(path) as reader:
        if realization is None and reader.count > 1:
            raise InputError(
                f"holds {reader.count:,} realizations, and one is needed; choose it by its "
                f"number, from 0 to {reader.count - 1}, with realization= or --realization"
            )
        if not 0 <= (index := int(realization or 0)) < reader.count:
            held = f"0 to {reader.count - 1}" if reader.count > 1 else "realization 0"
            raise InputError(f"has no realization {index}; it holds only {held}")
        place = f"realization {index}" if reader.count > 1 else None
        with about(place) if place else nullcontext():
            found = reader.read(index, rules)
    with about(f"{path}: {place}" if place else path):
        stats = ChannelStatistics(**found.keywords)
    return stats, [*found.notes, *doubts(found.arrays)]


def count_realizations(path: str | os.PathLike[str]) -> int:
    """Return the number of realizations in a file of statistics, without reading them.

    Raises:
        InputError: If the file cannot be read, or its shapes leave the number in doubt.
    """
    with _opened(user_path(path)) as reader:
        return reader.count


def fingerprint(path: Path) -> str:
    """Return a short digest of a file, by which a resumed study notices a changed input."""
    with reading(path, "a file of statistics"), path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:16]


def save_statistics(stats: ChannelStatistics, path: str | os.PathLike[str]) -> None:
    """Write statistics to a `.npz`, `.nc` or `.mat` file, replacing any that is there.

    A `.mat` file has MATLAB's order of axes, such as N×N×M×S, and its pilots count from 1.

    Examples:
        >>> import island_ris
        >>> stats = island_ris.generate_statistics(aps=8, elements=9)
        >>> island_ris.save_statistics(stats, "drop.mat")
        >>> island_ris.count_realizations("drop.mat"), island_ris.load_statistics("drop.mat").aps
        (1, 8)
    """
    path = user_path(path)
    _require_suffix(path.suffix, f"{path}: ")
    require_writable(path)
    make_folder(path)
    _close_kept()  # Windows replaces no open file
    with replacing(path) as temporary:
        write_statistics(stats, temporary, path.suffix.lower())


def _require_suffix(suffix: str, prefix: str = "") -> None:
    if suffix.lower() not in SUFFIXES:
        raise InputError(f"{prefix}has the ending {suffix!r}; expected {', '.join(SUFFIXES)}")


@contextmanager
def _opened(path: Path) -> Iterator[StatisticsReader]:
    with reading(path, f"a {path.suffix} file of statistics"):
        _require_suffix(path.suffix)
        now = path.stat()
        state = os.getpid(), now.st_dev, now.st_ino, now.st_size, now.st_mtime_ns, now.st_ctime_ns
        # A second change within one tick of the file system's clock would leave no trace.
        at_rest = abs(time.time() - now.st_mtime) > (0.05 if now.st_mtime_ns % 10**9 else 2)
        reader, stack = _take_kept(state)
        with stack:
            reader = reader or StatisticsReader(path, stack)
            yield reader
            if reader.count > 1 and at_rest:
                _kept.append((state, reader, stack.pop_all()))


def _take_kept(state: tuple[int, ...]) -> tuple[StatisticsReader | None, ExitStack]:
    """Take the open file for this thread alone, or close it if it is not the one asked for."""
    with suppress(IndexError):
        then, reader, stack = _kept.pop()
        if then == state:
            return reader, stack
        stack.close()
    return None, ExitStack()


@atexit.register
def _close_kept() -> None:
    while _kept:
        _kept.pop()[2].close()
