"""Values as people type them. Flags, study files and Python keywords all read them through here."""

import os
import re
from collections.abc import Mapping
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import Any

from island_ris.errors import InputError

MAX_NESTING = 16
"""Of lists, tables and dotted names."""
MAX_VALUES = 250_000
"""In one study file, or one setting."""

_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([,.' ]\d{3})+")
_PLACES = re.compile(r"(positions|surfaces)\s*$", re.IGNORECASE)  # whose labels have a meaning
_LONGEST_COUNT = 40  # digits; far past every limit, and short enough to convert at once


def user_path(path: str | os.PathLike[str]) -> Path:
    """Return the path with a leading `~` replaced by the home folder."""
    if "\0" in (text := os.fspath(path)):
        raise InputError(f"{text!r} holds a null character; expected the name of a file")
    return Path(os.path.expanduser(text))  # noqa: PTH111, as Path's raises on an unknown ~name


def number(value: Any) -> Any:
    """Turn text into a number. What is neither is left for its setting to refuse."""
    if isinstance(value, bool):
        raise ValueError("expected a number")
    if not isinstance(value, str):
        return value
    try:
        return float(value.replace("−", "-"))
    except ValueError:
        if re.fullmatch(r"\s*[-+]?\d+,\d+\s*", value):
            raise ValueError("expected one number, with a decimal point and no comma") from None
        raise ValueError("expected a number") from None


def count(value: Any) -> Any:
    """Turn text such as `1e4` into a whole number, keeping every digit."""
    if not isinstance(value, str):
        return number(value)
    text = value.strip().replace("−", "-")
    if text.endswith(".000") or _GROUPED.fullmatch(text):
        raise ValueError("write one count with no decimals and no thousands separator")
    try:
        exact = Decimal(text)
    except InvalidOperation:
        raise ValueError("expected a whole number") from None
    if not exact.is_finite() or exact != exact.to_integral_value():
        raise ValueError("expected a whole number")
    if exact and exact.adjusted() > _LONGEST_COUNT:
        raise ValueError("expected a far smaller number")
    return int(exact)


def plain(name: str, value: Any, depth: int = 0) -> Any:
    """Return a Python value as a study file would give it: a Path as text, an array as a list."""
    if isinstance(value, int) and value.bit_length() > 1000:
        raise InputError(f"{name} holds a number of over 300 digits; expected a far smaller one")
    if depth > MAX_NESTING:
        raise InputError(f"{name} is nested too deeply; the limit is {MAX_NESTING} levels")
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    if _PLACES.search(name) and not isinstance(value, type | str | float):
        from island_ris.frames import by_heading  # which loads NumPy

        value = value.wkt if hasattr(type(value), "wkt") else by_heading(value)
    if isinstance(value, Mapping):
        return {
            key: plain(str(key) if _PLACES.search(str(key)) else name, each, depth + 1)
            for key, each in value.items()
        }
    if hasattr(value, "__array__") and not isinstance(value, type):
        array = value.__array__()
        _require_few(name, array.size)
        return plain(name, array.tolist(), depth + 1) if array.dtype == object else array.tolist()
    if isinstance(value, list | tuple | range):
        _require_few(name, len(value[: MAX_VALUES + 1]))
        return [plain(name, each, depth + 1) for each in value]
    return value


def _require_few(name: str, size: int) -> None:
    if size > MAX_VALUES:
        raise InputError(f"{name} has too many values; the limit is {MAX_VALUES:,}")
