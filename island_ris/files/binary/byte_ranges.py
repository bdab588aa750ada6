"""Any part of a file or of a compressed stream in it, read in bounded memory."""

import math
import os
import zlib
from collections.abc import Callable
from typing import IO, Any, Protocol

import numpy as np

from island_ris.arrays import Array
from island_ris.files.binary.stored import Numbers, Shape

_BLOCK = 2**16  # bytes inflated at a time: more waste work on short reads, and fewer on calls
_RECENT_BLOCKS, _MOST_MARKS = 32, 64  # keeping more takes memory, and saves inflating again
_PIECE = 2**22  # bytes read at a time, which are held twice
CUT_OFF = "it ends in the middle of a variable"

Check = Callable[[], None] | None
"""Raises an error if what was read is damaged, as a checksum tells."""


class Bytes(Protocol):
    """Bytes that can be read in any order."""

    def read(self, offset: int, size: int) -> bytes:
        """Return exactly `size` bytes, or raise ValueError."""


class Plain:
    """The bytes of a file, or of anything else that can seek, as they are."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self.size = file, file.seek(0, os.SEEK_END)

    def read(self, offset: int, size: int) -> bytes:
        if not 0 <= offset <= offset + size <= self.size:
            raise ValueError(CUT_OFF)
        self._file.seek(offset)
        if len(data := self._file.read(size)) != size:
            raise ValueError(CUT_OFF)
        return data


class Inflated:
    """A deflate stream. States of the decompressor are kept, so a read seldom starts from afar."""

    def __init__(self, file: Bytes, start: int, size: int, *, bare: bool = False) -> None:
        self._file, self._end = file, start + size
        first = start, zlib.decompressobj(-zlib.MAX_WBITS if bare else zlib.MAX_WBITS)
        self._marks, self._spacing = {0: first}, 16  # the state before a block, by its number
        self._recent: dict[int, tuple[bytes, tuple[int, Any]]] = {}  # a block, and the state after
        self._verified = bare

    def read(self, offset: int, size: int) -> bytes:
        first, parts = offset // _BLOCK, []
        for number in range(first, -(-(offset + size) // _BLOCK)):
            start = offset - number * _BLOCK
            parts.append(self._block(number)[max(0, start) : start + size])
            if number > first + 1:  # a long read must not push out the places of other reads
                self._recent.pop(number - 1, None)
        data = b"".join(parts)
        if len(data) != size:
            raise ValueError(CUT_OFF)
        return data

    def verify(self) -> None:
        """Raise an error unless the checksum, if there is one, is right."""
        number = max(self._marks)
        while not self._verified:
            self._block(number)
            self._recent.pop(number - 1, None)
            number += 1

    def _block(self, number: int) -> bytes:
        if number not in self._recent:
            states = self._marks | {at + 1: after for at, (_, after) in self._recent.items()}
            nearest = max(at for at in states if at <= number)
            position, stream = states[nearest][0], states[nearest][1].copy()
            for at in range(nearest, number + 1):
                block, position = self._inflate(stream, position)
                if stream.eof and at < number:
                    raise ValueError(CUT_OFF)
                self._mark(at + 1, position, stream)
            self._recent[number] = block, (position, stream)
            if len(self._recent) > _RECENT_BLOCKS:
                del self._recent[next(iter(self._recent))]
        self._recent[number] = self._recent.pop(number)
        return self._recent[number][0]

    def _inflate(self, stream: Any, position: int) -> tuple[bytes, int]:
        block = b""
        while len(block) < _BLOCK and not stream.eof:
            data = self._file.read(position, min(_BLOCK // 4, self._end - position))
            more = stream.decompress(data, _BLOCK - len(block))
            if not (data or more or stream.eof):
                raise ValueError(CUT_OFF)
            block, position = block + more, position + len(data) - len(stream.unconsumed_tail)
        self._verified |= stream.eof  # zlib has compared its checksum by then
        return block, position

    def _mark(self, number: int, position: int, stream: Any) -> None:
        if number % self._spacing == 0 and number not in self._marks and not stream.eof:
            self._marks[number] = position, stream.copy()
            if len(self._marks) > _MOST_MARKS:
                self._spacing *= 2
                self._marks = {at: m for at, m in self._marks.items() if at % self._spacing == 0}


def packed(
    source: Bytes, offset: int, shape: Shape, dtype: np.dtype[Any], verify: Check, *, fortran: bool
) -> Numbers:
    """Describe an array whose entries follow each other from `offset` on."""
    sizes = shape[::-1] if fortran else shape

    def around(axis: int) -> tuple[int, int, int]:
        at = len(shape) - 1 - axis if fortran else axis
        return math.prod(sizes[:at]), math.prod(sizes[at : at + 1]), math.prod(sizes[at + 1 :])

    def run(first: int, count: int) -> Array:
        data = source.read(offset + first * dtype.itemsize, count * dtype.itemsize)
        return np.frombuffer(data, dtype)

    def slab(axis: int, start: int, stop: int) -> Array:
        rows, length, inner = around(axis)
        row, width = length * inner, (stop - start) * inner
        piece = max(1, _PIECE // dtype.itemsize)
        if width == row:
            rows, row, width = 1, rows * row, rows * row
        values = np.empty((rows, width), dtype)
        if rows > 1 and row <= piece // 256:  # short rows are read many at a time
            for first in range(0, rows, piece // row):
                part = values[first : first + piece // row]
                both = run(first * row, len(part) * row).reshape(-1, row)
                part[:] = both[:, start * inner : stop * inner]
        else:
            for index in range(rows):
                for done in range(0, width, piece):
                    part = values[index, done : done + piece]
                    part[:] = run(index * row + start * inner + done, len(part))
        if verify:
            verify()
        found = tuple(stop - start if each == axis else size for each, size in enumerate(shape))
        return values.reshape(found[::-1]).T if fortran else values.reshape(found)

    return Numbers(shape, slab, lambda axis: shape[axis] if around(axis)[0] > 1 else 1)
