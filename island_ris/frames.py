"""Labelled data of pandas, NumPy and xarray as a dict of columns, so that no label is lost."""

import re
from numbers import Real
from typing import Any

import numpy as np

_OF_AXES = re.compile(r"xyz?|ax[ie]s|coord\w*|components?|cartesian|space", re.IGNORECASE)
_OF_NODES = re.compile(r"(ap|user|ue|tx|rx|node|site)s?", re.IGNORECASE)


def by_heading(value: Any) -> Any:
    """Return a table's columns, or one row's values, by their headings, and all else as it is."""
    if hasattr(value, "data_vars"):
        return _of_dataset(value)
    if hasattr(value, "dims") and hasattr(value, "coords"):
        return _of_array(value)
    if hasattr(value, "_asdict"):  # a row of itertuples, whose Index is no part of the table
        return {name: each for name, each in value._asdict().items() if name != "Index"}
    if names := getattr(getattr(value, "dtype", None), "names", None):
        return {name: value[name] for name in names}
    if isinstance(value, np.ma.MaskedArray):
        return value.tolist()  # in which a masked value is None, and so refused
    if hasattr(value, "columns"):
        return _of_frame(value)
    if hasattr(value, "iloc") and _is_text(value.index) and any(isinstance(v, Real) for v in value):
        return _unique(value.index, value)
    return value


def _of_frame(frame: Any) -> Any:
    """An index that has a name is a column like any other. One that has none is left out."""
    headings = list(getattr(frame, "column_names", frame.columns))
    columns = list(np.asarray(frame, object).T)
    index: Any = getattr(frame, "index", None)
    if index is not None and _are_axes(index) and not _are_axes(headings):
        return _of_frame(frame.T)
    if not _is_text(headings):
        return frame
    for level, name in enumerate(getattr(index, "names", ())):
        if name not in (None, *headings):
            headings, columns = [name, *headings], [index.get_level_values(level), *columns]
    return _unique(headings, columns)


def _of_array(array: Any) -> Any:
    if array.ndim == 3:  # the values of a sweep
        return list(array)
    if array.ndim == 2:
        first, last = map(str, array.dims)
        turned = _OF_AXES.fullmatch(first) or _OF_NODES.fullmatch(last)
        labelled = _are_axes(_labels(array, first)) and not _are_axes(_labels(array, last))
        array = array.T if turned or labelled else array
    if not array.ndim or array.dtype.kind not in "iuf":
        return array
    labels = _labels(array, array.dims[-1])
    if not _is_text(labels):
        if "units" not in array.attrs or len(labels) > 3:
            return array
        labels = [*"xyz"[: len(labels)]]
    return _unique([_with_units(label, array) for label in labels], array.values.T)


def _of_dataset(data: Any) -> dict[str, Any]:
    headings: list[str] = []
    columns: list[Any] = []
    for name, array in ((name, data[name]) for name in data.variables):
        if array.ndim == 2 and isinstance(parts := _of_array(array), dict):
            headings += [f"{name} {heading}" for heading in parts]
            columns += parts.values()
        elif array.ndim == 2 or not (array.ndim and _are_axes(array.values)):
            headings.append(_with_units(name, array))
            columns.append(parts if array.ndim == 2 else array)
    return _unique(headings, columns)


def _labels(array: Any, dimension: Any) -> list[Any]:
    """Return the labels along a dimension: those of any coordinate that holds text."""
    along = [array[dimension], *(c for c in array.coords.values() if c.dims == (dimension,))]
    texts = (each.values.astype(str) for each in along if each.dtype.kind in "OSU")
    return list(next(texts, along[0].values).tolist())


def _with_units(label: Any, array: Any) -> str:
    return f"{label} ({array.attrs['units']})" if array.attrs.get("units") else str(label)


def _is_text(labels: Any) -> bool:
    return any(isinstance(label, str | tuple) for label in labels)


def _are_axes(labels: Any) -> bool:
    spelt = " ".join(map(str, labels[:4])).lower()
    axes = (rf"(?<![a-z])({names})(?![a-z])" for names in ("x|easting", "y|northing"))
    return len(labels) <= 3 and all(re.search(axis, spelt) for axis in axes)


def _unique(headings: Any, columns: Any) -> dict[str, Any]:
    """Join the levels of each heading, and keep a repeated one apart by a space at its end."""
    table: dict[str, Any] = {}
    for heading, column in zip(headings, columns, strict=True):
        levels = map(str, heading if isinstance(heading, tuple) else [heading])
        text = " ".join(level for level in levels if "_level_" not in level)  # pandas' filler
        while text in table:
            text += " "
        table[text] = column
    return table
