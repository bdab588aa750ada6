"""The table of a traced site's nodes."""

from typing import Any

import numpy as np

from island_ris import limits
from island_ris.arrays import Array
from island_ris.errors import InputError
from island_ris.files.tables.coordinates import axis_of, foreign_words
from island_ris.files.tables.labels import KIND_OF, index_kind, plural, words
from island_ris.files.tables.positions import METRES
from island_ris.files.tables.sheets import Chunk, Sheet
from island_ris.files.tables.units import numbers, require_no_grouping
from island_ris.scenario.site import KINDS, Nodes

MAX_NODES = 200_000  # a result file holds them all, for its map
DEGREES_IN = dict.fromkeys(("", "deg", "degree", "degrees", "°"), 1.0) | dict.fromkeys(
    ("rad", "radian", "radians"), 180 / np.pi
)
"""Each unit that the heading of an angle may state."""


def spelt_kinds(text: str) -> str:
    """Spell a kind of node, or a link between two, as the manual does."""
    return "-".join(KIND_OF.get(word, word) for word in words(text) if word != "to")


def unit_of(heading: str) -> str:
    """Return the last word of a heading if it is a unit of angles."""
    return "".join(word for word in words(heading)[-1:] if word in DEGREES_IN)


def angle_unit(heading: str) -> str:
    """Return the unit in which the angles under a heading are read."""
    return "degrees" if DEGREES_IN[unit_of(heading)] == 1 else "radians"


def synonym(heading: str) -> str | None:
    """Name a column as tables of positions do, such as `id` or `Easting (km)`."""
    if words(heading) in (["unit"], ["units"]):
        return "unit"
    if index_kind(heading) == "index" and {"id", "idx", "number", "no", "nr"} & {*words(heading)}:
        return "index"
    return None if foreign_words(heading) or heading.lower() == "h" else axis_of(heading)


def _name(heading: str) -> str | None:
    name, *rest = words(heading) or [""]
    units = {"facing": DEGREES_IN, **dict.fromkeys("xyz", METRES.divisors)}.get(name, ())
    return name if name in _COLUMNS and all(word in units for word in rest) else None


_COLUMNS = {
    "kind": "kind",
    "index": "index",
    **{a: f"{a}_m" for a in "xyz"},
    "facing": "facing_deg",
}
_SHEET = Sheet(
    _name, {n: [h] for n, h in _COLUMNS.items()}, MAX_NODES, 2 * limits.MAX_TEXT_BYTES, synonym
)


def positions_in(table: Chunk, names: str) -> tuple[Array, str]:
    """Return the columns of these axes in metres, and the unit that they were given in."""
    axes = [table.column(axis) for axis in names]
    require_no_grouping([cell for axis in axes for cell in axis.cells], table.head.split.delimiter)
    beside = [table.column("unit")] if "unit" in table.cells else []
    position, length = numbers(axes, table.head._replace(columns=beside), METRES)
    for name, values in zip(names, position.T, strict=True):
        table.require(name, abs(values) <= 1e8, "a position in metres")
    return position, length


def read_nodes(source: Any) -> dict[str, Nodes]:
    """Return the nodes of each kind, from a file or a DataFrame."""
    return nodes_and_account(source)[0]


def nodes_and_account(source: Any) -> tuple[dict[str, Nodes], str]:
    """Return the nodes, and how their table was read."""
    (table,) = _SHEET.blocks(source, MAX_NODES + 1)
    kind, label = table.choices("kind", KINDS, spelt_kinds), table.indices("index")
    first = np.zeros(len(kind), bool)
    first[np.unique(np.column_stack([kind, label]), axis=0, return_index=True)[1]] = True
    table.require("index", first, lambda at: f"an index that no other {KINDS[kind[at]]} has")

    position, length = positions_in(table, "xyz")

    # A user has one isotropic antenna, so its facing may be anything, or empty.
    unit = unit_of(table.headings["facing"])
    facing = np.where(kind == KINDS.index("user"), 0, table.numbers("facing")) * DEGREES_IN[unit]
    table.require("facing", abs(facing) <= 360.01, "−360 to 360 degrees, anticlockwise from +x")
    if DEGREES_IN[unit] == 1 and 1 < abs(facing).max() < 6.3:
        table.require(
            "facing",
            facing == facing.round(1),
            "degrees, but every facing is within 2π; for radians, head the column facing_rad",
        )

    nodes = {}
    for number, name in enumerate(KINDS):
        own = np.flatnonzero(kind == number)
        own = own[label[own].argsort()]
        nodes[name] = Nodes(label[own], position[own], facing[own])
        if not len(own) and name != "surface":
            raise InputError(f"has no row of the kind {name}")
    counted = ", ".join(f"{len(each.label):,} {plural(name)}" for name, each in nodes.items())
    units = f"positions in {length}, facings in {angle_unit(table.headings['facing'])}"
    return nodes, table.account(f"rows are {counted}", units)
