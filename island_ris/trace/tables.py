"""Write a site's tables, each whole or not at all."""

import csv
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from island_ris.arrays import Array
from island_ris.errors import InputError, warn
from island_ris.files.disk import replacing
from island_ris.files.tables.paths import MAX_PATHS

COLUMNS = ["gain_db"] + [
    f"{end}_{angle}_deg" for end in ("source", "target") for angle in ("azimuth", "zenith")
]
"""What the array of a link's paths begins with. It has a row for each path."""


class Ends(NamedTuple):
    """A link's kind, and the indices of its two nodes."""

    link: str
    source: int
    target: int


def power(paths: Array) -> float:
    """Return the sum of the paths' gains."""
    return float((10 ** (paths[:, 0] / 10)).sum())


def write_paths(file: Path, links: Mapping[Ends, Array], keep: int | None, decimals: int) -> str:
    """Write the `keep` strongest paths of each link, and return a line on what the table holds."""
    kept = {
        ends: paths[np.argsort(-paths[:, 0], kind="stable")[:keep], : len(COLUMNS)]
        for ends, paths in sorted(links.items())
        if len(paths)
    }
    if not kept:
        raise InputError("no link has a path; do the nodes lie in the scene, in its coordinates?")
    rows = (
        [*ends, *(f"{number:.{decimals}f}" for number in path)]
        for ends, paths in kept.items()
        for path in paths.tolist()
    )
    write_table(file, [*Ends._fields, *COLUMNS], rows)
    if (count := sum(map(len, kept.values()))) > MAX_PATHS:
        warn(f"{file}: a study reads at most {MAX_PATHS:,} paths; write fewer with --keep")
    line = f"Wrote {file}: {count:,} paths of {len(kept):,} links"
    if count == sum(map(len, links.values())):
        return line
    shares = [power(paths) / power(links[ends]) for ends, paths in kept.items()]
    median, least = np.median(shares), min(shares)
    return f"{line}; they hold {median:.1%} of the median link's power, and {least:.1%} at least"


def write_table(file: Path, headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write a CSV file."""
    with replacing(file) as temporary, temporary.open("w", newline="") as stream:
        table = csv.writer(stream, lineterminator="\n")
        table.writerow(headings)
        table.writerows(rows)
