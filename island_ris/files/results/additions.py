"""What a user added to a result file: attributes, dimensions and variables."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import numpy as np

from island_ris.arrays import Array
from island_ris.errors import InputError
from island_ris.files.results.format import Header, axes_of, variables_of

_CLASSIC_TYPES = ("i1", "i2", "i4", "f4", "f8", "S1")


class Added(NamedTuple):
    """A user's variable as it is stored, neither masked nor scaled."""

    dimensions: tuple[str, ...]
    values: Array
    attributes: dict[str, Any]


def attributes_of(owner: Any) -> dict[str, Any]:
    """Return the attributes of a netCDF dataset or variable."""
    return {name: owner.getncattr(name) for name in owner.ncattrs()}


def missing_value(dtype: np.dtype[Any], attributes: dict[str, Any]) -> Any:
    """Return what a user's variable holds where the user has given no value."""
    from netCDF4 import default_fillvals

    usual = np.nan if dtype.kind == "f" else default_fillvals[dtype.str[1:]]
    return np.ravel(attributes.get("_FillValue", attributes.get("missing_value", usual)))[0]


def added_variables(dataset: Any) -> dict[str, Any]:
    """Return a user's variables in an open file, set to be read and written as they are stored."""
    variables = variables_of(attributes_of(dataset))
    ours = {*variables, *axes_of(variables), "checksum"}
    added = {name: each for name, each in dataset.variables.items() if name not in ours}
    for variable in added.values():
        variable.set_auto_maskandscale(False)
        variable.set_auto_chartostring(False)
    return added


def characters(texts: Array, length: int = 0) -> Array:
    """Return strings as rows of characters, which is how classic netCDF holds them."""
    encoded = np.char.encode(texts.astype(str), "utf-8")
    length = max(length, encoded.itemsize)
    return encoded.astype(f"S{length}").reshape(-1).view("S1").reshape(*texts.shape, length)


@dataclass(frozen=True)
class Additions:
    """All that must be carried over when a result file is written anew."""

    attributes: dict[str, dict[str, Any]] = field(default_factory=dict)
    """Those of each of our variables, and under "" those of the file."""
    variables: dict[str, Added] = field(default_factory=dict)
    rows: dict[int, int] = field(default_factory=dict)
    """The row of each realization in the variables that run along `realization`."""

    @classmethod
    def read(cls, dataset: Any, old: Header, new: Header, rows: dict[int, int]) -> Self:
        """Read them from a file with the header `old`, to go into one with the header `new`."""
        if dataset.groups:
            raise _cannot_keep(f"the group {next(iter(dataset.groups))!r}")
        owners = {"": dataset, **dataset.variables}
        attributes = {name: attributes_of(owner) for name, owner in owners.items()}
        for name, value in (item for each in attributes.values() for item in each.items()):
            if isinstance(value, list):
                raise _cannot_keep(f"the list of texts in the attribute {name!r}")
        variables = {}
        for name, variable in added_variables(dataset).items():
            added = _aligned(_classic(name, variable, attributes.pop(name)), old, new)
            # A later format may have taken a name that a user chose.
            variables[f"{name}_added" if name in new.variables else name] = added
        return cls(attributes, variables, rows)

    @property
    def format(self) -> str:
        """The oldest kind of classic netCDF that has all their types."""
        tables = [*self.attributes.values(), *(each.attributes for each in self.variables.values())]
        numbers = [np.asarray(v) for table in tables for v in table.values()]
        # The library stores an attribute of 64-bit integers in 32 bits, if they fit.
        wide = any(n.dtype.kind in "iu" and (n != n.astype("i4")).any() for n in numbers)
        wide |= any(n.dtype.kind == "u" for n in numbers)
        wide |= any(v.values.dtype.str[1:] not in _CLASSIC_TYPES for v in self.variables.values())
        return "NETCDF3_64BIT_DATA" if wide else "NETCDF3_64BIT_OFFSET"

    def record(self, index: int) -> dict[str, Array]:
        """Return a realization's values of the variables that run along `realization`."""
        if (row := self.rows.get(index)) is None:
            return {}
        variables = self.variables.items()
        return {name: v.values[row] for name, v in variables if "realization" in v.dimensions}


def _cannot_keep(what: str) -> InputError:
    return InputError(f"classic netCDF cannot keep {what}; move it to a file of its own")


def _classic(name: str, variable: Any, attributes: dict[str, Any]) -> Added:
    """Read a variable in a form that classic netCDF can hold."""
    dimensions, values = variable.dimensions, np.asarray(variable[...])
    if variable.dtype is str:
        dimensions, values = (*dimensions, f"{name}_length"), characters(values)
        attributes = attributes | {"_Encoding": "utf-8"}
        attributes.pop("_FillValue", None)
    elif not isinstance(variable.datatype, np.dtype):
        raise _cannot_keep(f"the type of the variable {name!r}")
    if "realization" in dimensions:  # the dimension that grows must come first
        values = np.moveaxis(values, dimensions.index("realization"), 0)
        dimensions = ("realization", *(axis for axis in dimensions if axis != "realization"))
    return Added(dimensions, values.astype(values.dtype.newbyteorder("=")), attributes)


def _aligned(added: Added, old: Header, new: Header) -> Added:
    """Keep each value at its label, where one of our dimensions gains labels or changes order."""
    values = added.values
    for axis, name in enumerate(added.dimensions):
        if name in old.coordinates:
            places = {label: place for place, label in enumerate(old.coordinates[name].tolist())}
            chosen = np.array([places.get(label, -1) for label in new.coordinates[name].tolist()])
            values = values.take(chosen, axis)
            np.moveaxis(values, axis, 0)[chosen < 0] = missing_value(values.dtype, added.attributes)
    return added._replace(values=values)
