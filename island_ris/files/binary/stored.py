"""The values in a binary file, whatever its format. Shapes are known before anything is read."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from island_ris import limits
from island_ris.arrays import Array
from island_ris.errors import InputError

MANY_TEXTS = "(a table of text)"
WINDOW_BYTES = 32 * 2**20
"""How much of a variable is kept, where reading one slice costs as much as reading many."""
_DEEPEST_CELLS = 4  # more than any variable needs, and an end to cells that hold themselves

Shape = tuple[int, ...]


@dataclass(eq=False)
class Numbers:
    """An array in a file.

    Args:
        shape: As its writer saw it.
        slab: Reads the indices from `start` to `stop` along an `axis`.
        interleaved: How many slices along an axis the file mixes, so that they are read together.
        dimensions: The names of its axes, if it has any.
        units: As the file states them.
    """

    shape: Shape
    slab: Callable[[int, int, int], Array]
    interleaved: Callable[[int], int] = lambda axis: 1
    dimensions: tuple[str, ...] = ()
    units: str = ""
    _window: tuple[int, int, Array] | None = field(default=None, init=False)

    def read(self) -> Array:
        """Return all of it."""
        if not math.prod(self.shape):
            return np.empty(0)
        return self.slab(0, 0, self.shape[0] if self.shape else 1)

    def take(self, axis: int, index: int) -> "Numbers":
        """Return one slice, without its axis."""
        part = whole(self.shape[:axis] + self.shape[axis + 1 :], lambda: self._slice(axis, index))
        names = self.dimensions[:axis] + self.dimensions[axis + 1 :]
        return replace(part, dimensions=names, units=self.units)

    def _slice(self, axis: int, index: int) -> Array:
        fitting = WINDOW_BYTES * self.shape[axis] // (16 * math.prod(self.shape))
        width = min(self.interleaved(axis), fitting)
        if width < 2:
            return self.slab(axis, index, index + 1).squeeze(axis)
        start = index - index % width
        if not self._window or self._window[:2] != (axis, start):
            self._window = None
            self._window = axis, start, self.slab(axis, start, min(start + width, self.shape[axis]))
        return np.array(np.moveaxis(self._window[2], axis, 0)[index - start])


@dataclass(frozen=True)
class Cells:
    """A cell array, or an array of structs. `at` counts entries down the columns."""

    shape: Shape
    at: Callable[[int], "Stored"]

    def take(self, axis: int, index: int) -> "Stored":
        """Return one slice, without its axis."""
        shape = self.shape[:axis] + self.shape[axis + 1 :]
        if math.prod(shape) == 1:
            return self.at(index)
        step, size = math.prod(self.shape[:axis]), self.shape[axis]
        return Cells(shape, lambda at: self.at(at % step + step * (index + size * (at // step))))


@dataclass(frozen=True)
class Other:
    """Something that holds no numbers for us. `what` follows "beta is" in a message."""

    what: str


Struct = Mapping[str, Callable[[], "Stored"]]
"""A file's variables or a struct's fields. One is looked at only when it is called."""
Stored = Numbers | Cells | Other | str | Struct


def whole(shape: Shape, read: Callable[[], Array]) -> Numbers:
    """Describe an array that can only be read in one piece."""

    def slab(axis: int, start: int, stop: int) -> Array:
        return np.asarray(read()[span(len(shape), axis, start, stop)])

    return Numbers(shape, slab, shape.__getitem__)


def span(rank: int, axis: int, start: int, stop: int) -> tuple[slice, ...]:
    """Return the index of a slab."""
    return tuple(slice(start, stop) if each == axis else slice(None) for each in range(rank))


def one_text(texts: Iterable[str]) -> str:
    """Return the text that a table repeats, as it does when realizations were stacked."""
    distinct = set(texts)
    return distinct.pop() if len(distinct) == 1 else MANY_TEXTS


def outline(name: str, value: Stored) -> tuple[Shape, Shape]:
    """Return the long axes of the cells around an array, and the shape of the first array."""
    outer: Shape = ()
    for _ in range(_DEEPEST_CELLS + 1):
        if isinstance(value, Numbers) and all(value.shape):
            return outer, value.shape
        if isinstance(value, Numbers | Cells) and not math.prod(value.shape):
            raise InputError(f"{name} is empty; expected numbers")
        if isinstance(value, str):
            raise InputError(f"{name} holds text; expected numbers")
        if not isinstance(value, Cells):
            what = value.what if isinstance(value, Other) else "a struct"
            raise InputError(f"{name} is {what}; expected numbers in a plain array")
        outer, value = outer + tuple(size for size in value.shape if size > 1), value.at(0)
    raise InputError(f"{name} has cells within cells; the limit is {_DEEPEST_CELLS} levels")


def take(name: str, value: Stored, axis: int, index: int, count: int) -> Stored:
    """Return one of `count` slices along an axis of the `outline`."""
    if isinstance(value, Cells):
        long = [at for at, size in enumerate(value.shape) if size > 1]
        if axis >= len(long):
            inside = axis - len(long)
            return Cells(value.shape, lambda at: take(name, value.at(at), inside, index, count))
        axis = long[axis]
    if not isinstance(value, Numbers | Cells) or value.shape[axis : axis + 1] != (count,):
        raise InputError(f"the cells of {name} differ in shape; expected {count} parts in each")
    return value.take(axis, index)


def load(name: str, value: Stored, most: int | None = None) -> Array:
    """Read an array of at most `most` entries. The long axes of cells become its first axes."""
    outer, inner = outline(name, value)
    shape = outer + inner
    if most is not None and math.prod(shape) > most:
        raise InputError(f"{name} has shape {shape}; expected at most {most:,} values")
    limits.require_memory(16 * math.prod(shape), f"{name}, of shape {shape},")
    if isinstance(value, Numbers):
        return value.read()
    assert isinstance(value, Cells)
    sizes = tuple(size for size in value.shape if size > 1)
    first, parts = shape[len(sizes) :], []
    for index in range(math.prod(sizes)):
        place = ", ".join(str(at + 1) for at in np.unravel_index(index, sizes or 1, order="F"))
        label = f"cell {place} of {name}" if len(sizes) < 2 else f"cell ({place}) of {name}"
        around, found = outline(label, cell := value.at(index))
        if [n for n in around + found if n > 1] != [n for n in first if n > 1]:
            raise InputError(
                f"{label} has shape {around + found}; expected {first}, as in the first cell"
            )
        parts.append(load(label, cell).reshape(first))
    order = np.arange(len(parts)).reshape(sizes, order="F").ravel()
    return np.stack([parts[index] for index in order]).reshape(shape)
