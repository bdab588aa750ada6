"""One design for each realization of a result file."""

from typing import NamedTuple

import numpy as np

from island_ris import limits
from island_ris.arrays import Array
from island_ris.errors import InputError, suggestion
from island_ris.files.results.format import OF_SURFACES
from island_ris.files.results.reader import ResultReader


class Series(NamedTuple):
    """What a design chose, with the realization first."""

    indices: Array
    variables: dict[str, Array]
    """The phases, and whatever else the surfaces set."""
    powers: Array | None


def design_named(results: ResultReader, design: str) -> str:
    """Return a result file's own name for a design, which needs none if no other has phases."""
    results.require_intact()
    header = results.header
    names = [name for name in header.coordinates["design"].tolist() if name != "no-ris"]
    if "element" not in header.coordinates or not names:
        raise InputError("holds no phases")
    if not design and len(names) > 1:
        raise InputError(f"holds {', '.join(names)}; choose one, as in FILE:{names[-1]}")
    alike = [name for name in names if name.lower() == (design or names[0]).lower()]
    if not alike:
        raise InputError(f"has no phases of the design {design!r}; {suggestion(design, names)}")
    return design if design in alike else str(alike[0])


def result_series(results: ResultReader, design: str) -> Series:
    """Return the design that `design_named` found."""
    header, rows = results.header, results.ordered_rows()
    place = header.coordinates["design"].tolist().index(design)
    held = [*(name for name in OF_SURFACES if name in header.variables), header.powers]
    shapes = {name: (len(rows), *header.shape(name)[1:]) for name in held}
    limits.require_memory(16 * sum(map(np.prod, shapes.values())), "its phases and powers")
    arrays = {name: np.empty(shape) for name, shape in shapes.items()}
    for at, record in enumerate(results.records(rows)):
        for name, array in arrays.items():
            array[at] = record[name][place]
    powers = arrays.pop(header.powers)
    return Series(results.indices[rows], arrays, powers)
