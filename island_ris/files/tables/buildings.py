"""The table of the buildings' outlines, which only maps use."""

from pathlib import Path

import numpy as np

from island_ris import limits
from island_ris.arrays import Array
from island_ris.files.tables.labels import words
from island_ris.files.tables.nodes import positions_in, synonym
from island_ris.files.tables.positions import METRES
from island_ris.files.tables.sheets import Sheet

HEADINGS = {"building": "building", "x": "x_m", "y": "y_m"}
_MOST_CORNERS = 200_000  # a result file holds them all, for its maps


def _name(heading: str) -> str | None:
    name, *rest = words(heading) or [""]
    allowed = ("id", "index", "number", "name") if name == "building" else METRES.divisors
    return name if name in HEADINGS and all(word in allowed for word in rest) else None


def _synonym(heading: str) -> str | None:
    return "building" if (name := synonym(heading)) == "index" else name


_SHEET = Sheet(
    _name, {n: [h] for n, h in HEADINGS.items()}, _MOST_CORNERS, limits.MAX_TEXT_BYTES, _synonym
)


def read_buildings(file: Path) -> tuple[list[Array], str]:
    """Return the corners of each outline, (n, 2), and how their table was read."""
    (table,) = _SHEET.blocks(file, _MOST_CORNERS + 1)
    names = np.array([cell.text for cell in table.column("building").cells])
    table.require("building", names != "", "a building's name or number, in each of its rows")
    _, first, which, counts = np.unique_all(names)
    together = np.arange(len(names)) < (first + counts)[which]
    table.require("building", together, "the corners of an outline in rows that follow each other")
    table.require("building", counts[which] >= 3, "an outline of at least 3 corners, a row each")
    corners, length = positions_in(table, "xy")
    account = table.account(
        f"rows are corners of {len(first):,} outlines", f"positions in {length}"
    )
    return np.split(corners, np.sort(first)[1:]), account
