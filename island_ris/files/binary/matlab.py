"""The variables of a MATLAB file of version 4 to 7. Numbers keep the shape that MATLAB shows."""

import math
import struct
from array import array
from collections.abc import Callable
from functools import cache, partial

import numpy as np

from island_ris.arrays import Array
from island_ris.errors import InputError
from island_ris.files.binary import mat_headers as mat
from island_ris.files.binary.byte_ranges import CUT_OFF, Inflated, Plain, packed
from island_ris.files.binary.complex_parts import paired
from island_ris.files.binary.mat_headers import ArrayHeader, DataElement, Tags
from island_ris.files.binary.stored import Cells, Numbers, Other, Shape, Stored, Struct, whole
from island_ris.limits import LONGEST_TEXT

MATLAB_OBJECT = Other('a MATLAB object, such as a table or a "string" in double quotes')
_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8"}
_TYPES |= {12: "i8", 13: "u8"}
_TEXT_WIDTHS = {1: 1, 2: 1, 16: 1, 4: 2, 17: 2, 18: 4}
_VERSION_4_TYPES = ("f8", "f4", "i4", "i2", "u2", "u1")
_NO_HEADER = "it has no MATLAB header"
_NUMBERS_MISSING = "a variable lacks part of its numbers"


def matlab_variables(file: Plain) -> Struct:
    """List the variables. Of each, only the name is read."""
    start = file.read(0, min(128, file.size))
    if start.startswith((b"# Created by Octave", b"Octave-1-", b"\x1f\x8b")):
        raise InputError("is in one of Octave's own formats; save it with `save -v7`")
    if 0 in start[:4]:
        return _version_4(file)
    if (order := {b"IM": "<", b"MI": ">"}.get(start[126:])) is None:
        raise ValueError(_NO_HEADER)
    tags, offset, variables = Tags(file, order, b"Octave" in start), 128, {}
    while offset < file.size:
        element = tags.element(offset)
        if name := _reader(tags, element, offset)[0].name:  # the data of objects have no name
            variables[name] = partial(_variable, tags, element, offset)
        offset = element.end if element.kind == mat.COMPRESSED else tags.after(offset)
        if min(offset, element.start + element.size) > file.size:
            raise ValueError(CUT_OFF)
    return variables


def _reader(tags: Tags, element: DataElement, offset: int) -> tuple[ArrayHeader, Tags]:
    if element.kind == mat.COMPRESSED:
        stream = Inflated(tags.source, element.start, element.size)
        tags, offset = Tags(stream, tags.order, tags.octave, stream.verify), 0
    return tags.header(offset), tags


def _variable(tags: Tags, element: DataElement, offset: int) -> Stored:
    return _value(*_reader(tags, element, offset))


def _value(header: ArrayHeader, tags: Tags) -> Stored:
    if header.kind in (mat.CELL, mat.STRUCT):
        return _container(header, tags)
    if header.kind == mat.CHAR:
        return _text(header, tags)
    if header.kind != mat.SPARSE and header.kind not in mat.NUMERIC:
        return MATLAB_OBJECT
    if not math.prod(header.shape):
        return whole(header.shape, lambda: np.empty(0))
    first = tags.element(header.start)
    # Octave gives a sparse logical matrix the class of a full one.
    if header.kind == mat.SPARSE or (header.logical and first.end < header.end):
        return _sparse(header, tags)
    return _numbers(header, tags, first, header.shape)


def _numbers(header: ArrayHeader, tags: Tags, first: DataElement, shape: Shape) -> Numbers:
    real = _part(header, tags, first, shape)
    if not header.complex:
        return real
    # The tag of the imaginary parts lies behind all the real ones, so it is read with them.
    later = cache(lambda: _part(header, tags, tags.element(first.end), real.shape))
    return paired(real, Numbers(real.shape, lambda *span: later().slab(*span)))


def _part(header: ArrayHeader, tags: Tags, element: DataElement, shape: Shape = ()) -> Numbers:
    if element.kind not in _TYPES:
        raise ValueError("a variable has an unknown type")
    dtype = np.dtype(tags.order + _TYPES[element.kind])
    shape = shape or (element.size // dtype.itemsize,)
    if math.prod(shape) * dtype.itemsize != element.size or element.end > header.end:
        raise ValueError(_NUMBERS_MISSING)
    return packed(tags.source, element.start, shape, dtype, tags.verify, fortran=True)


def _sparse(header: ArrayHeader, tags: Tags) -> Numbers:
    def read() -> Array:
        rows = tags.element(header.start)
        starts = tags.element(rows.end)
        indices = _part(header, tags, rows).read(), _part(header, tags, starts).read()
        if header.logical:
            return dense(header.shape, *indices, np.ones(len(indices[0])))
        values = _numbers(header, tags, tags.element(starts.end), ())
        return dense(header.shape, *indices, values.read())

    return whole(header.shape, read)


def dense(shape: Shape, rows: Array, starts: Array, values: Array) -> Array:
    """Expand a sparse matrix, given the entry at which each column starts."""
    counts = np.diff(starts.astype(np.int64).ravel())
    if len(shape) != 2 or len(counts) != shape[1] or counts.min() < 0:
        raise ValueError(_NUMBERS_MISSING)
    if (used := int(counts.sum())) > min(rows.size, values.size):
        raise ValueError(_NUMBERS_MISSING)
    columns = np.repeat(np.arange(shape[1]), counts)
    return _scattered(shape, rows.ravel()[:used], columns, values.ravel()[:used])


def _scattered(shape: Shape, rows: Array, columns: Array, values: Array) -> Array:
    if not ((rows >= 0) & (rows < shape[0]) & (columns >= 0) & (columns < shape[1])).all():
        raise ValueError("a sparse matrix has entries outside its shape")
    matrix = np.zeros(shape, values.dtype)
    matrix[rows.astype(np.int64), columns.astype(np.int64)] = values
    return matrix


def _text(header: ArrayHeader, tags: Tags) -> str:
    if not math.prod(header.shape):
        return ""
    element = tags.element(header.start)
    width = _TEXT_WIDTHS.get(element.kind, 1)
    data = tags.source.read(element.start, min(element.size, width * LONGEST_TEXT))
    ending = "" if width == 1 else "-le" if tags.order == "<" else "-be"
    return data.decode(f"utf-{8 * width}{ending}", errors="replace")


def _container(header: ArrayHeader, tags: Tags) -> Stored:
    offsets = array("q", [header.start])

    def child(index: int) -> Stored:
        while len(offsets) <= index:
            offsets.append(tags.after(offsets[-1]))
        return _value(tags.header(offsets[index]), tags)

    def entry(index: int) -> Struct:
        first = index * len(header.fields)
        return {name: partial(child, first + at) for at, name in enumerate(header.fields)}

    if header.kind == mat.CELL:
        return Cells(header.shape, child)
    return entry(0) if math.prod(header.shape) == 1 else Cells(header.shape, entry)


def _version_4(file: Plain) -> Struct:
    variables: dict[str, Callable[[], Stored]] = {}
    offset = 0
    while offset < file.size:
        opening = file.read(offset, 20)
        order = "<" if int.from_bytes(opening[:4], "little") < 1000 else ">"
        code, rows, columns, imaginary, length = struct.unpack(order + "5I", opening)
        precision, kind = divmod(code - 1000 * (order == ">"), 10)
        if not 0 <= precision < 6 or kind > 2 or imaginary > 1 or not 0 < length < 1000:
            raise ValueError(_NO_HEADER)
        name = file.read(offset + 20, length).rstrip(b"\0").decode(errors="replace")
        dtype, start = np.dtype(order + _VERSION_4_TYPES[precision]), offset + 20 + length
        size = rows * columns * dtype.itemsize
        if (offset := start + size * (1 + imaginary)) > file.size:
            raise ValueError(CUT_OFF)
        shape, starts = (rows, columns), (start, start + size)
        parts = [packed(file, at, shape, dtype, None, fortran=True) for at in starts]
        variables[name] = partial(_version_4_value, kind, paired(*parts) if imaginary else parts[0])
    return variables


def _version_4_value(kind: int, numbers: Numbers) -> Stored:
    if kind == 0 or not math.prod(numbers.shape):
        return numbers
    if kind == 1:
        codes = numbers.slab(1, 0, min(numbers.shape[1], LONGEST_TEXT))[0].real
        return "".join(chr(int(code)) if 0 <= code < 256 else "?" for code in codes)
    # A sparse matrix is a table of row, column and value, which ends with its shape.
    last = numbers.take(0, numbers.shape[0] - 1).read().real
    if len(last) not in (3, 4) or not np.isfinite(last).all() or last.min() < 0:
        raise ValueError(_NUMBERS_MISSING)
    shape = int(last[0]), int(last[1])

    def read() -> Array:
        rows, columns, real, *imaginary = numbers.read().real[:-1].T
        values = real + 1j * imaginary[0] if imaginary else real
        return _scattered(shape, rows - 1, columns - 1, values)

    return whole(shape, read)
