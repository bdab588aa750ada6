"""Phases and powers in `.mat`, `.npy` and CSV files, and out of result files."""

import itertools
import tomllib
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from island_ris.arrays import Array
from island_ris.channel import checks
from island_ris.errors import InputError, suggestion
from island_ris.files.binary.variables import list_variables, read_npy, read_variables
from island_ris.files.disk import make_folder, replacing
from island_ris.files.reading import read_text, reading
from island_ris.files.results.reader import ResultReader
from island_ris.files.tables.vectors import PHASES, POWERS, Quantity, flat, parse_vector

OUTPUT_SUFFIXES = (".mat", ".npy", ".csv")
_MOST = 10**6  # entries of a variable; a larger one is refused unread
_ROUNDING = 1e-6  # by which a power that another program scaled to 1 may exceed it


class Design(NamedTuple):
    """What one design chose for one realization."""

    phases: Array
    powers: Array | None
    """None if the study sends at full power."""


def is_result_file(path: Path | None) -> bool:
    """Tell whether a file of phases or powers is a result file."""
    return path is not None and path.suffix.lower() == ".nc"


def load_phases(
    path: Path,
    count: int,
    design: str | None = None,
    realization: int | None = None,
    surfaces: int = 1,
) -> Array:
    """Return `count` phases in radians, surface by surface.

    `design` and `realization` choose from a result file.
    """
    chosen = result_design(path, design, realization).phases if is_result_file(path) else None
    with reading(path, "a file of phases"):
        value = _read(path, PHASES, count, surfaces) if chosen is None else chosen
        if np.iscomplexobj(value) and np.imag(value).any():
            raise InputError("holds complex numbers; expected angles in radians, as angle(v) gives")
        phases = _vector(value, PHASES, count, surfaces)
    if (largest := abs(phases).max()) > 4 * np.pi:
        warnings.warn(
            f"{path} holds phases up to {largest:g}; they are read as radians, not degrees",
            stacklevel=1,
        )
    return phases


def load_powers(
    path: Path, users: int, design: str | None = None, realization: int | None = None
) -> Array:
    """Return each user's share of the full data power."""
    chosen = (
        result_design(path, design, realization, phased=False) if is_result_file(path) else None
    )
    with reading(path, "a file of powers"):
        value = _read(path, POWERS, users, 1) if chosen is None else chosen.powers
        powers = np.ones(users) if value is None else _vector(value, POWERS, users, 1)
        for user in np.flatnonzero((powers < 0) | (powers > 1 + _ROUNDING))[:1]:
            raise InputError(
                f"power {user + 1} of {users} is {powers[user]:.8g}; expected a share of the full "
                "power, from 0 to 1, and neither dB nor mW"
            )
    return np.minimum(powers, 1.0)


def holds_powers(path: Path, users: int) -> bool:
    """Tell whether a file of phases has powers beside them, of which some are not full."""
    try:
        with reading(path, "a file of phases"), warnings.catch_warnings(action="ignore"):
            beside = _read(path, POWERS, users, 1, only_named=True)
            return bool((_vector(beside, POWERS, users, 1) < 1).any())
    except InputError:
        return False


def _read(
    path: Path, quantity: Quantity, count: int, surfaces: int, only_named: bool = False
) -> Any:
    suffix = path.suffix.lower()
    if suffix in (".mat", ".npz"):
        return _variable(path, quantity, only_named)
    if suffix == ".npy":
        with path.open("rb") as file:
            array = read_npy(quantity.name, file, most=_MOST)
        if array.dtype.names or only_named:
            return array[_choose(list(array.dtype.names or ()), quantity, only_named)]
        return array
    text = read_text(path, legacy=True)
    if only_named and not quantity.heads(text[:1000].replace("\n", " ")):
        raise InputError(f"holds no {quantity.name}")
    return parse_vector(text, quantity, count, surfaces)


def _variable(path: Path, quantity: Quantity, only_named: bool) -> Any:
    variables = read_variables(path, [quantity.name], _MOST) or read_variables(
        path, quantity.variables, _MOST
    )
    name = _choose(list(variables) or list_variables(path), quantity, only_named)
    return (variables or read_variables(path, [name], _MOST))[name]


def _choose(names: list[str], quantity: Quantity, only_named: bool) -> str:
    """Return the variable of the quantity's name, or else the only one that there is."""
    known = [name for name in quantity.variables if name in names]
    if known[:1] == [quantity.name] or len(known) == 1:
        return known[0]
    if len(names) == 1 and not only_named and names[0] not in PHASES.variables + POWERS.variables:
        return names[0]
    held = ", ".join(names[:12]) + ", ..." * (len(names) > 12)
    raise InputError(f"holds {held or 'no numbers'}; expected a variable {quantity.name!r}")


def _vector(value: Any, quantity: Quantity, count: int, surfaces: int) -> Array:
    array = checks.numbers(quantity.name, value)
    if (vector := flat(quantity.name, array, count, surfaces)) is None:
        each = f" of {surfaces} surfaces" if surfaces > 1 else ""
        raise InputError(
            f"{quantity.name} has shape {array.shape}; "
            f"expected {count} values, one for each {quantity.per}{each}"
        )
    return vector


def result_design(
    path: Path, design: str | None, realization: int | None, *, phased: bool = True
) -> Design:
    """Return one design of a result file: by default the best of its only realization.

    With `phased`, a design that has no phases is refused.
    """
    with ResultReader(path) as results:
        results.require_intact()
        indices, designs = results.indices.tolist(), results.header.coordinates["design"].tolist()
        if realization is None and len(indices) == 1:
            realization = indices[0]
        if realization not in indices:
            held = f"from {min(indices)} to {max(indices)}" if indices else "so far"
            raise InputError(
                f"{path}: holds {len(indices)} realizations {held}; choose one with --realization"
            )
        record = results.record(indices.index(realization))
        with reading(path, "an island_ris result file"):
            system = tomllib.loads(results.header.attributes.get("study", "")).get("system", {})
            optimised = system.get("power") == "optimised"

    usable = [row for row in range(len(designs)) if not np.isnan(record["phases"][row, 0])]
    rows = {designs[row]: row for row in (usable if phased else range(len(designs)))}
    if design is None and rows:
        worth = record["objective"]
        design = designs[max(usable or rows.values(), key=lambda row: worth[row])]
    alike = [name for name in rows if name.lower() == str(design).lower().replace("no_", "no-")]
    if not alike:
        hint = suggestion(str(design), rows) if rows else "none of its designs has any"
        raise InputError(f"{path}: has no phases of the design {design!r}; {hint}")
    row = rows[design if design in rows else alike[0]]
    return Design(record["phases"][row], record["powers"][row] if optimised else None)


def require_phase_suffix(path: Path) -> None:
    """Refuse a name whose ending is no format for phases."""
    if path.suffix.lower() not in OUTPUT_SUFFIXES:
        raise InputError(f"{path}: expected a name ending in {', '.join(OUTPUT_SUFFIXES)}")


def save_phases(phases: Array, path: Path, powers: Array | None = None) -> None:
    """Write phases at full precision: `phases` in a `.mat` file, bare in `.npy` and CSV.

    With powers, the two are variables, the fields of one NumPy record, or columns with headings.
    """
    require_phase_suffix(path)
    make_folder(path)
    named = {"phases": phases} if powers is None else {"phases": phases, "powers": powers}
    with replacing(path) as temporary:
        if path.suffix.lower() == ".mat":
            from scipy.io import savemat

            savemat(temporary, named, appendmat=False, oned_as="column")
        elif path.suffix.lower() == ".npy":
            fields = [(name, float, each.shape) for name, each in named.items()]
            with temporary.open("wb") as file:
                np.save(file, phases if powers is None else np.array((phases, powers), fields))
        elif powers is None:
            np.savetxt(temporary, phases, fmt="%.17g")
        else:
            rows = itertools.zip_longest(phases.tolist(), powers.tolist(), fillvalue="")
            temporary.write_text("phase,power\n" + "".join(f"{a},{b}\n" for a, b in rows))
