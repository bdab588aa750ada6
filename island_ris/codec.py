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
    data = bytearray()

    def describe(value: Any) -> Any:
        if isinstance(value, np.generic):
            return value.item()
        description = {_ARRAY: [value.dtype.str, value.shape, len(data)]}
        data.extend(value.tobytes())
        return description

    header = json.dumps(tree, default=describe).encode()
    return len(header).to_bytes(8) + header + data


def decode(message: bytes | bytearray) -> Any:
    """Undo `encode`. Tuples come back as lists."""
    start = 8 + int.from_bytes(message[:8])

    def rebuild(table: dict[str, Any]) -> Any:
        if _ARRAY not in table:
            return table
        dtype, shape, offset = table[_ARRAY]
        return np.frombuffer(message, dtype, math.prod(shape), start + offset).reshape(shape).copy()

    return json.loads(message[8:start], object_hook=rebuild)
