"""A look at the tags of a version 5 or 7 MATLAB file before SciPy reads it.

SciPy's reader trusts them: a damaged type code crashes the process, and a damaged size allocates
without limit.
"""

import math
import struct
import zlib
from pathlib import Path

from island_ris import limits

_MATRIX, _COMPRESSED = 14, 15
_DATA_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_LAST_CONTAINER_CLASS, _SPARSE, _LAST_NUMERIC_CLASS = 3, 5, 15
_COMPLEX_FLAG = 0x800


def inspect_elements(path: Path) -> None:
    """Raise ValueError unless every element has a known type and fits where it lies."""
    limits.require_memory(2 * path.stat().st_size, "reading it")
    data = memoryview(path.read_bytes())
    if (order := {b"IM": "<", b"MI": ">"}.get(bytes(data[126:128]))) is None or 0 in data[:4]:
        raise ValueError("it has no MATLAB header of version 5 or later")
    for kind, body in _elements(data[128:], order):
        for inner_kind, inner in _inflate(body, order) if kind == _COMPRESSED else [(kind, body)]:
            if inner_kind != _MATRIX:
                raise ValueError("a variable is not a matrix")
            _inspect_matrix(inner, order)


def _inflate(body: memoryview, order: str) -> list[tuple[int, memoryview]]:
    _, size = struct.unpack(order + "II", zlib.decompressobj().decompress(body, 8))
    limits.require_memory(2 * size, "a compressed variable")
    stream = zlib.decompressobj()
    inflated = stream.decompress(body, size + 16)
    return _elements(memoryview(inflated), order)


def _elements(data: memoryview, order: str) -> list[tuple[int, memoryview]]:
    elements, offset = [], 0
    while offset < len(data):
        kind, size = struct.unpack_from(order + "II", data, offset)
        start = offset + 8
        if kind >> 16:  # a small element, packed into its own tag
            kind, size, start = kind & 0xFFFF, kind >> 16, offset + 4
        # Octave overstates the size of some matrices, so those may end with the data.
        if start + size > len(data) and kind != _MATRIX:
            raise ValueError("it ends in the middle of a variable")
        elements.append((kind, data[start : start + size]))
        offset = (
            start + size if kind == _COMPRESSED else offset + -(-(start - offset + size) // 8) * 8
        )
    return elements


def _inspect_matrix(body: memoryview, order: str) -> None:
    if not (parts := _elements(body, order)):
        return
    (flags,) = struct.unpack_from(order + "I", parts[0][1])
    kind, types = flags & 0xFF, [kind for kind, _ in parts]
    if not set(types) <= _DATA_TYPES | {_MATRIX} or len(parts[0][1]) != 8:
        raise ValueError("a variable has an unknown type")
    if _LAST_CONTAINER_CLASS < kind <= _LAST_NUMERIC_CLASS:
        needed = 4 + 2 * (kind == _SPARSE) + bool(flags & _COMPLEX_FLAG)
        if _MATRIX in types or len(parts) < needed:
            raise ValueError("a variable lacks part of its numbers")
    elif kind <= _LAST_CONTAINER_CLASS:
        shape = struct.unpack(f"{order}{len(parts[1][1]) // 4}i", parts[1][1])
        if math.prod(shape) > max(1, len(body)):
            raise ValueError("a cell array or struct claims more entries than it holds")
    for inner_kind, inner in parts:
        if inner_kind == _MATRIX:
            _inspect_matrix(inner, order)
