"""The variables of a file in one of netCDF's classic formats.

The netCDF library is not used. It reads the missing part of a cut-off file as zeros, a damaged
count in the header makes it allocate without limit, and it takes the mark of a streamed file for
four billion records.
"""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from island_ris.channel.statistics import WORDS
from island_ris.files.binary.byte_ranges import CUT_OFF, Bytes, Plain, packed
from island_ris.files.binary.netcdf import Raw, decoded, is_coordinate, text_of
from island_ris.files.binary.stored import Struct
from island_ris.limits import LONGEST_TEXT

_TYPES = dict(enumerate(("i1", "S1", "i2", "i4", "f4", "f8", "u1", "u2", "u4", "i8", "u8"), 1))
_DIMENSIONS, _VARIABLES, _ATTRIBUTES = 10, 11, 12
_BAD_HEADER = "its header is not netCDF's"


@dataclass(frozen=True)
class _Variable:
    name: str
    dimensions: tuple[str, ...]
    shape: tuple[int, ...]
    attributes: dict[str, Any]
    dtype: np.dtype[Any]
    start: int
    in_records: bool

    @property
    def piece(self) -> int:
        """The bytes that lie together: all of them, or those of one record."""
        return math.prod(self.shape[self.in_records :]) * self.dtype.itemsize


class _Header:
    """Reads the header from its start to its end."""

    def __init__(self, file: Plain) -> None:
        self._file, self._offset = file, 4
        if (version := file.read(3, 1)[0]) not in (1, 2, 5):
            raise ValueError(_BAD_HEADER)
        self._width, self._offset_width = 8 if version == 5 else 4, 4 if version == 1 else 8
        self.records = self._number()
        self.streamed = self.records == 256**self._width - 1  # the writer left the count open
        self._dimensions = [(self._name(), self._number()) for _ in self._list(_DIMENSIONS)]
        self.attributes = self._attributes()
        self.variables = [self._variable() for _ in self._list(_VARIABLES)]

    def _bytes(self, size: int) -> bytes:
        """Pass over `size` bytes and their padding. Nothing long is of use to us."""
        start, self._offset = self._offset, self._offset + size + -size % 4
        return self._file.read(start, size if size <= LONGEST_TEXT else 0)

    def _number(self, width: int = 0) -> int:
        return int.from_bytes(self._bytes(width or self._width))

    def _name(self) -> str:
        if not (name := self._bytes(self._number())):
            raise ValueError(_BAD_HEADER)
        return name.decode(errors="replace")

    def _list(self, tag: int) -> range:
        found, count = self._number(4), self._number()
        if found != tag and (found or count):
            raise ValueError(_BAD_HEADER)
        return range(count)

    def _type(self) -> np.dtype[Any]:
        if (code := self._number(4)) not in _TYPES:
            raise ValueError("a variable has an unknown type")
        return np.dtype(">" + _TYPES[code])

    def _attributes(self) -> dict[str, Any]:
        attributes = {}
        for _ in self._list(_ATTRIBUTES):
            name, dtype = self._name(), self._type()
            data = self._bytes(self._number() * dtype.itemsize)
            attributes[name] = text_of(data) if dtype.kind == "S" else np.frombuffer(data, dtype)
        return attributes

    def _variable(self) -> _Variable:
        name, rank = self._name(), self._number()
        numbers = [self._number() for _ in range(min(rank, 1024))]  # netCDF's own limit
        if rank > len(numbers) or max(numbers, default=-1) >= len(self._dimensions):
            raise ValueError(_BAD_HEADER)
        axes = [self._dimensions[number] for number in numbers]
        in_records = bool(axes) and not axes[0][1]  # the unlimited dimension has the length 0
        attributes, dtype, _ = self._attributes(), self._type(), self._number()
        start = self._number(self._offset_width)
        dimensions, shape = tuple(name for name, _ in axes), tuple(size for _, size in axes)
        return _Variable(name, dimensions, shape, attributes, dtype, start, in_records)


@dataclass(frozen=True)
class _Records:
    """The bytes of a variable that has a `piece` in each record, as if they lay together."""

    file: Bytes
    start: int
    piece: int
    stride: int

    def read(self, offset: int, size: int) -> bytes:
        parts, end = [], offset + size
        while offset < end:
            record, inside = divmod(offset, self.piece)
            length = min(self.piece - inside, end - offset)
            parts.append(self.file.read(self.start + record * self.stride + inside, length))
            offset += length
        return b"".join(parts)


def classic_variables(file: Plain) -> Struct:
    """List the variables, and the attributes that may stand for one."""
    header = _Header(file)
    growing = [each for each in header.variables if each.in_records]
    stride = sum(each.piece + (-each.piece % 4 if growing[1:] else 0) for each in growing)
    records = header.records
    if header.streamed and stride:  # a record that is begun counts, and is found to be cut off
        records = max(0, math.ceil((file.size - min(each.start for each in growing)) / stride))
    raws = {}
    for each in header.variables:
        shape = (records, *each.shape[1:]) if each.in_records else each.shape
        last = each.start + (records - 1) * stride * each.in_records
        if math.prod(shape) and last + each.piece > file.size:
            raise ValueError(CUT_OFF)
        source = _Records(file, each.start, each.piece, stride)
        values = packed(source, 0, shape, each.dtype, None, fortran=False)
        values.dimensions = each.dimensions
        raws[each.name] = Raw(values, each.dtype, each.attributes)
    words = {name: partial(text_of, v) for name, v in header.attributes.items() if name in WORDS}
    return words | {
        name: partial(decoded, raw, raws.get)
        for name, raw in raws.items()
        if not is_coordinate(name, raw.values.dimensions)
    }
