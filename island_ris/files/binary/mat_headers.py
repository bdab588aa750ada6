"""The tags of a MATLAB file of version 5 or 7, which say what lies where.

SciPy's reader is not used. It loads a struct with all its fields and an array with all its
realizations, and a damaged type code crashes it.
"""

import math
import struct
from dataclasses import dataclass
from typing import NamedTuple

from island_ris.files.binary.byte_ranges import CUT_OFF, Bytes, Check

MATRIX, COMPRESSED = 14, 15
CELL, STRUCT, OBJECT, CHAR, SPARSE, OPAQUE = 1, 2, 3, 4, 5, 17
NUMERIC = range(6, 16)
_COMPLEX, _LOGICAL = 0x800, 0x200
_LONGEST_HEADER = 2**24  # bytes; beyond any real names, and all that a damaged size can cost


class DataElement(NamedTuple):
    """A type code, where the data start, their bytes, and where the next element starts."""

    kind: int
    start: int
    size: int
    end: int


class ArrayHeader(NamedTuple):
    """The opening of a matrix. Its numbers, or its cells or fields, follow from `start` on."""

    kind: int
    name: str
    shape: tuple[int, ...]
    start: int
    end: int
    complex: bool = False
    logical: bool = False
    fields: tuple[str, ...] = ()

    @property
    def children(self) -> int:
        """The number of matrices directly inside."""
        each = {CELL: 1, STRUCT: len(self.fields), OBJECT: len(self.fields)}.get(self.kind, 0)
        return each * math.prod(self.shape)


@dataclass(frozen=True)
class Tags:
    """Reads tags in a byte `order`. Octave overstates the size of matrices that hold short text."""

    source: Bytes
    order: str
    octave: bool
    verify: Check = None

    def element(self, offset: int) -> DataElement:
        """Read the tag at `offset`."""
        kind, size = struct.unpack(self.order + "II", self.source.read(offset, 8))
        if kind >> 16:  # a small element, packed into its own tag
            if kind >> 16 > 4:
                raise ValueError("a variable has an unknown type")
            return DataElement(kind & 0xFFFF, offset + 4, kind >> 16, offset + 8)
        padding = 0 if kind == COMPRESSED else -size % 8
        return DataElement(kind, offset + 8, size, offset + 8 + size + padding)

    def header(self, offset: int) -> ArrayHeader:
        """Read the opening of the matrix at `offset`."""
        matrix = self.element(offset)
        if matrix.kind != MATRIX:
            raise ValueError("a variable is not a matrix")
        if not matrix.size:
            return ArrayHeader(NUMERIC[0], "", (0, 0), matrix.end, matrix.end)
        (flags, *_), offset = self._integers(matrix.start)
        kind = flags & 0xFF
        if not CELL <= kind <= OPAQUE + 1:
            raise ValueError("a variable has an unknown type")
        shape, offset = ((1, 1), offset) if kind == OPAQUE else self._integers(offset)
        name, offset = self._data(offset)
        fields: tuple[str, ...] = ()
        if kind in (STRUCT, OBJECT):
            fields, offset = self._fields(self.element(offset).end if kind == OBJECT else offset)
        if min(shape) < 0 or offset > matrix.end:
            raise ValueError("a variable has an impossible size")
        marks = bool(flags & _COMPLEX), bool(flags & _LOGICAL)
        header = ArrayHeader(kind, _name(name), shape, offset, matrix.end, *marks, fields)
        if 8 * header.children > matrix.end - offset:
            raise ValueError("a cell array or struct claims more entries than it holds")
        return header

    def after(self, offset: int) -> int:
        """Return where the matrix at `offset` ends."""
        if not self.octave:
            return self.element(offset).end
        pending = 1
        while pending:
            header = self.header(offset)
            pending += header.children - 1
            if header.kind in (CELL, STRUCT, OBJECT):
                offset = header.start
            else:
                offset = self.element(header.start).end if header.kind == CHAR else header.end
        return offset

    def _data(self, offset: int) -> tuple[bytes, int]:
        element = self.element(offset)
        if element.size > _LONGEST_HEADER:
            raise ValueError("a variable has an impossible size")
        return self.source.read(element.start, element.size), element.end

    def _integers(self, offset: int) -> tuple[tuple[int, ...], int]:
        data, end = self._data(offset)
        if not 0 < len(data) <= 4096 or len(data) % 4:
            raise ValueError("a variable has an impossible size")
        return struct.unpack(f"{self.order}{len(data) // 4}i", data), end

    def _fields(self, offset: int) -> tuple[tuple[str, ...], int]:
        (width, *_), offset = self._integers(offset)
        data, end = self._data(offset)
        if data and (width < 1 or len(data) // width > _LONGEST_HEADER // 32):
            raise ValueError(CUT_OFF)
        return tuple(_name(data[at : at + width]) for at in range(0, len(data), width or 1)), end


def _name(data: bytes) -> str:
    return data.split(b"\0")[0].decode(errors="replace")
