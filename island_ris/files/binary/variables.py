"""Named arrays from `.npz`, `.mat` and `.nc` files. What is not asked for is not loaded."""

import math
import zlib
from collections.abc import Callable, Collection
from contextlib import ExitStack
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from island_ris.arrays import Array
from island_ris.errors import InputError
from island_ris.files.binary.byte_ranges import Plain
from island_ris.files.binary.complex_parts import with_pairs
from island_ris.files.binary.matlab import matlab_variables
from island_ris.files.binary.netcdf_classic import classic_variables
from island_ris.files.binary.numpy_files import npy_value, npz_variables
from island_ris.files.binary.stated_units import converted
from island_ris.files.binary.stored import Cells, Numbers, Other, Stored, Struct, load

SUFFIXES = (".npz", ".mat", ".nc")
TOP = "the top level"
_HDF5_MAGIC = b"\x89HDF\r\n\x1a\n"


class Level(NamedTuple):
    """A place for variables: the top of a file, a struct, or each of `size` structs."""

    name: str
    fields: tuple[str, ...]
    size: int
    at: Callable[[int], Stored]

    def holds(self, wanted: Collection[str]) -> set[str]:
        """Return those of the lower-case names that are here."""
        return {name.lower() for name in self.fields} & set(wanted)


def open_variables(path: Path, stack: ExitStack) -> Struct:
    """List the variables of a file, which can be read until `stack` closes."""
    file, suffix = stack.enter_context(path.open("rb")), path.suffix.lower()
    if suffix == ".npz":
        return with_pairs(npz_variables(file))
    start = file.read(520)
    if suffix == ".nc" and start.startswith(b"CDF"):
        return with_pairs(classic_variables(Plain(file)))
    if suffix == ".mat" and start.startswith(_HDF5_MAGIC):
        raise InputError(
            "is plain HDF5, as from Octave's `save -hdf5`; save it with `save -v7`, "
            "or end its name in .nc if h5py wrote it"
        )
    if suffix == ".mat" and start[512:] != _HDF5_MAGIC:
        return with_pairs(matlab_variables(Plain(file)))
    from island_ris.files.binary import hdf5

    fields = hdf5.matlab_fields if start.startswith(b"MATLAB") else hdf5.netcdf_fields
    return with_pairs(fields(hdf5.open_hdf5(file, stack)))


def levels(path: Path, top: Struct, *, strict: bool = False) -> list[Level]:
    """List the top of a file, and then its structs, groups, and arrays or cells of structs.

    A variable that cannot be looked into is passed over, unless `strict`.
    """
    found = [Level(TOP, tuple(top), 1, lambda _: top)]
    for name, describe in top.items() if path.suffix.lower() != ".npz" else ():
        try:
            value = describe()
            cells = value if isinstance(value, Cells) else Cells((1,), [value].__getitem__)
            first = cells.at(0) if math.prod(cells.shape) else ""
        except (ValueError, KeyError, TypeError, RuntimeError, OSError, zlib.error):
            if strict:
                raise
            continue
        if not isinstance(first, Numbers | Cells | Other | str):
            found.append(Level(name, tuple(with_pairs(first)), math.prod(cells.shape), cells.at))
    return found


def fullest(candidates: list[Level], wanted: Collection[str]) -> Level:
    """Return the level with most of the wanted variables. The top of the file wins a draw."""
    most = max(len(level.holds(wanted)) for level in candidates)
    first, *others = (level for level in candidates if len(level.holds(wanted)) == most)
    if others and first.name != TOP:
        raise InputError(
            f"holds a set of variables in each of {first.name} and {others[0].name}; keep one"
        )
    return first


def chosen(level: Level, index: int, wanted: Collection[str]) -> dict[str, Stored]:
    """Describe the wanted variables of one struct, under their lower-case names."""
    fields = level.at(index)
    if isinstance(fields, Numbers | Cells | Other | str):
        raise InputError(f"cell {index + 1} of {level.name} is not one struct, as cell 1 is")
    fields, variables = with_pairs(fields), {}
    for name, describe in fields.items():
        # Users keep B beside b, so an exact name wins over one that differs in case.
        if name.lower() in wanted and (name.lower() not in fields or name == name.lower()):
            if name.lower() in variables:
                raise InputError(f"holds {name.lower()} under two spellings; keep one")
            variables[name.lower()] = describe()
    return variables


def read_value(name: str, value: Stored, most: int | None = None) -> Array:
    """Read an array of at most `most` entries, in our units if the file states others."""
    array = load(name, value, most)
    if not isinstance(value, Numbers):
        return array
    if value.dimensions and (gaps := np.isnan(array)).any():  # only netCDF names dimensions
        raise InputError(
            f"{name} holds nan in {gaps.sum():,} of {gaps.size:,} entries; a value that was never "
            "written, is marked as missing or lies outside its valid range counts as nan"
        )
    return converted(name, array, value.units)


def list_variables(path: Path) -> list[str]:
    """Return the lower-case names of the numeric variables, or else of one struct's fields."""
    with ExitStack() as stack:
        top, *structs = levels(path, open_variables(path, stack))
        return _numeric(top) or [name for level in structs for name in _numeric(level)]


def _numeric(level: Level) -> list[str]:
    variables = chosen(level, 0, set(map(str.lower, level.fields))) if level.size == 1 else {}
    return [name for name, value in variables.items() if isinstance(value, Numbers)]


def read_variables(path: Path, wanted: Collection[str], most: int | None = None) -> dict[str, Any]:
    """Return the `wanted` variables under lower-case names.

    They may also be the fields of one struct. One of more than `most` entries is refused unread.
    """
    with ExitStack() as stack:
        single = [each for each in levels(path, open_variables(path, stack)) if each.size == 1]
        variables = chosen(fullest(single, wanted), 0, wanted)
        return {name: read_value(name, value, most) for name, value in variables.items()}


def read_npy(name: str, file: IO[bytes], most: int | None = None) -> Array:
    """Read one array of numbers or records, unless its header shows more than `most` entries."""
    source = Plain(file)
    return load(name, npy_value(source, 0, source.size, records=True), most)
