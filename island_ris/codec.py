"""Trees of arrays and plain values as bytes, for messages and checkpoints. Nothing is pickled.

The bytes are a 64-bit length, that much JSON, and then the arrays' raw data.
"""

import json
import math
from typing import Any

import numpy as np

_ARRAY = "__array__"


def encode(tree: Any) -> bytes:
    """Encode nested dicts and lists of arrays, numbers, strings and None, bit for bit."""
    arrays: list[memoryview] = []
    offset = 0

    def describe(value: Any) -> Any:
        nonlocal offset
        if isinstance(value, np.generic):
            return value.item()
        description = {_ARRAY: [value.dtype.str, value.shape, offset]}
        arrays.append(value.ravel().data)
        offset += value.nbytes
        return description

    header = json.dumps(tree, default=describe, check_circular=False).encode()
    return b"".join([len(header).to_bytes(8), header, *arrays])


def decode(message: bytes | bytearray) -> Any:
    """Undo `encode`. Tuples come back as lists."""
    start = 8 + int.from_bytes(message[:8])

    def rebuild(table: dict[str, Any]) -> Any:
        if _ARRAY not in table:
            return table
        dtype, shape, offset = table[_ARRAY]
        return np.frombuffer(message, dtype, math.prod(shape), start + offset).reshape(shape).copy()

    return json.loads(message[8:start], object_hook=rebuild)
