"""Phases or powers from a labelled table, along the axes that a kind of table needs.

Each axis runs down the rows or across the columns, and several may share a side. Labels decide
which, and in what order. Sizes decide only where there are none.
"""

import itertools
import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from island_ris import limits
from island_ris.arrays import Array
from island_ris.errors import InputError
from island_ris.files.tables.blocks import Values, partings
from island_ris.files.tables.labels import (
    AS_THEY_STAND,
    KIND_OF,
    Key,
    counts,
    index_kind,
    places,
    plural,
    stem,
    words,
)
from island_ris.files.tables.layout import read_table
from island_ris.files.tables.quantities import Need, is_quantity
from island_ris.files.tables.table import Parsed, Table, text_of
from island_ris.files.tables.units import numbers

Axes = Mapping[str, int]


class _Side(NamedTuple):
    """The rows or the columns, and the axes that may run along them."""

    size: int
    keys: list[Key]
    axes: Axes

    @property
    def named(self) -> dict[str, Key]:
        """The key of each of its axes that has one."""
        return {axis: key for axis in self.axes for key in self.keys if key.kind == axis}

    @property
    def spanned(self) -> list[str]:
        """Its axes, without those of one entry that no label names."""
        return [axis for axis, size in self.axes.items() if size != 1 or axis in self.named]

    def fits(self, other: "_Side") -> bool:
        """Tell whether its size and its labels allow its axes, and leave the `other` side's."""
        foreign = (key.numbers for key in self.keys if key.kind in other.axes and self.size > 1)
        if any(each is None or np.ptp(each) for each in foreign):
            return False
        if len(self.spanned) > 1:
            return self.spanned == [a for a, key in self.named.items() if key.numbers is not None]
        return math.prod(self.axes.values()) in (0, self.size)


def parse_grid(text: str, need: Need, most_rows: int) -> Parsed:
    """Return the array that a text holds."""

    def is_heading(cell: str) -> bool:
        return is_quantity(cell) or bool(words(cell) and index_kind(cell))

    return read_table(text, most_rows, is_heading, lambda table: _arranged(table, need))


def _arranged(table: Table, need: Need) -> Parsed:
    for title in (text_of([row]) for row in table.titles):
        if need.quantity.heads(title) and len(words(title)) < 4 and not stem(title):
            need.quantity.units.divisor(title)  # which refuses one such as `power mW`
    ways = list(partings(table.upright(is_quantity), need))
    single = [{axis: size for axis, size in each.items() if size} for each in need.layouts]
    for values, axes in itertools.product(ways, need.layouts + single * need.is_series):
        if found := _along(values, need, axes):
            return found
    table, columns, labels = ways[-1 if ways[0].table.header != table.header else 0]
    numbers(columns, table, need.quantity.units, labels)  # a bad cell is the likelier cause
    first, *rest = columns
    held = f"{len(first.cells)} {table.side(0)} of {len(columns)} numbers"
    if first.heading and not rest:
        held = f"{len(first.cells)} values under {first.called}"
    elif first.heading or table.caption:
        held += f" under {first.called} to {rest[-1].called}" if first.heading else " below a title"
    beside = f" beside {labels.called}" if labels else ""
    raise InputError(f"holds {held}{beside}; expected {need.expected}")


def _along(values: Values, need: Need, axes: Axes) -> Parsed | None:
    """Return the values along these axes, if they fit."""
    doubts: list[str] = []
    down, across = values.keys(axes, doubts)
    ways = []
    for downward in itertools.product((True, False), repeat=len(axes)):
        own = dict(itertools.compress(axes.items(), downward))
        rows = _Side(len(values.columns[0].cells), down, own)
        columns = _Side(len(values.columns), across, {a: axes[a] for a in axes if a not in own})
        if rows.fits(columns) and columns.fits(rows):
            ways.append((len(rows.named | columns.named), rows, columns))
    if not ways:
        return None
    most = max(named for named, *_ in ways)
    best = [sides for named, *sides in ways if named == most]

    # In a draw, rows are the APs, and columns such as phase_1 and phase_2 are of one realization.
    headed = need.is_series and need.quantity.heads(values.columns[0].heading)
    odd = headed or (values.columns[0].heading and all(key.numbers is None for key in across))
    if odd and not most and "realization" in best[0][1].axes and values.columns[1:]:
        doubts.append("by its size, each column is taken for a realization, whatever its heading")
    best = best[:1] if headed or "ap" in axes else best
    first, *others = (_placed(values, need, axes, sides, [*doubts]) for sides in best)
    if not all(np.array_equal(first.values, other.values) for other in others):
        outer, inner = [*axes][:2]
        raise InputError(
            f"is square, so rows or columns could be the {plural(outer)}; "
            f"head its columns {inner} 1, {inner} 2, ... or {outer} 1, {outer} 2, ..."
        )
    return first


def _placed(
    values: Values, need: Need, axes: Axes, sides: list[_Side], doubts: list[str]
) -> Parsed:
    table, columns, labels = values
    matrix, unit = numbers(columns, table, need.quantity.units, labels)
    heading = columns[0].heading
    if heading and counts(matrix[:, 0]) and (len(matrix) > 2 or heading.lower() in KIND_OF):
        raise InputError(f"only counts up under {columns[0].called}; expected {need.expected}")
    at, said = dict.fromkeys(axes, np.zeros((1, 1), int)), []
    for number, side in ((number, side) for number, side in enumerate(sides) if side.spanned):
        found, order = _places(side, doubts)
        at |= {axis: np.expand_dims(each, 1 - number) for axis, each in found.items()}
        said.append(table.along(number, found, side.size, order))
        unnumbered = "realization" in found and order == AS_THEY_STAND
        for row in table.gaps if unnumbered and table.side(number) == "rows" else ():
            raise InputError(f"row {row} is empty; remove it, or number the realizations")

    indices = np.unique(at.get("realization", 0))
    at |= {"realization": indices.searchsorted(at["realization"])} if "realization" in at else {}
    shape = [size or len(indices) for size in axes.values()]
    limits.require_memory(8 * math.prod(shape), f"its {need.quantity.name}")
    array = np.zeros(shape)
    array[*np.broadcast_arrays(*at.values(), matrix)[:-1]] = matrix

    under = f" under {columns[0].called}" if heading and not columns[1:] else ""
    how = "; ".join([*said, f"{need.quantity.name}{under} in {unit}"])
    how += table.passed_over(values.others, how)
    return Parsed(array.reshape(*[-1] * need.is_series, *need.shape), how, doubts, indices)


def _places(side: _Side, doubts: list[str]) -> tuple[dict[str, Array], str]:
    """Return the place of each row or column along each axis, and what gave that order."""
    if len(spanned := side.spanned) == 1:
        keys = [] if side.axes[spanned[0]] == 1 else side.keys
        at, order = places(keys, spanned[0], side.size, doubts)
        return {spanned[0]: at}, order

    # Each names all its axes. An AP and a user that are not listed together get 0.
    given = {axis: key.numbers for axis, key in side.named.items() if key.numbers is not None}
    listed, repeats = np.unique(np.column_stack([*given.values()]), axis=0, return_counts=True)
    for twice in listed[repeats > 1][:1]:
        pairs = " with ".join(map("{} {:g}".format, given, twice))
        raise InputError(f"lists {pairs} twice; expected it once")
    sparse, found, sizes = given.keys() >= {"ap", "user"}, {}, {}
    for axis, each in given.items():
        distinct, inverse = np.unique(each, return_inverse=True)
        sizes[axis] = side.axes[axis] or len(distinct)
        if sparse and axis != "realization":
            found[axis] = each.astype(int) - _first_of_links(given, side.axes)
        elif len(distinct) == sizes[axis]:
            key = side.named[axis]._replace(numbers=distinct, strict=True)
            found[axis] = places([key], axis, len(distinct), [])[0][inverse]
    if not (sparse or (len(found) == len(given) and side.size == math.prod(sizes.values()))):
        wanted = " × ".join(f"{size} {plural(axis)}" for axis, size in sizes.items())
        raise InputError(f"lists {side.size} entries; expected one for each of {wanted}")
    return found, f"by {' and '.join(dict.fromkeys(key.called for key in side.named.values()))}"


def _first_of_links(given: Mapping[str, Array], axes: Axes) -> int:
    """Return the number from which both the APs and the users count."""
    links, shape = np.column_stack([given["ap"], given["user"]]), (axes["ap"], axes["user"])
    firsts = [first for first in (0, 1) if ((links >= first) & (links - first < shape)).all()]
    if not firsts:
        (low_ap, low_user), (ap, user) = links.min(axis=0), links.max(axis=0)
        raise InputError(
            f"numbers APs from {low_ap:g} to {ap:g} and users from {low_user:g} to {user:g}; "
            f"expected {shape[0]} APs and {shape[1]} users, both counted from 0 or both from 1"
        )
    if len(firsts) > 1:
        raise InputError(
            "could count from 0 or from 1; list the first AP too, even with a share of 0"
        )
    return firsts[0]
