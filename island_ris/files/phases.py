"""Phases and powers in `.mat`, `.npy` and CSV files, and out of result files."""

import itertools
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from island_ris.arrays import Array
from island_ris.errors import InputError, suggestion
from island_ris.files.designs import read_beside, read_variables_of
from island_ris.files.disk import make_folder, replacing
from island_ris.files.reading import reading
from island_ris.files.results.format import OF_SURFACES
from island_ris.files.results.reader import ResultReader
from island_ris.files.tables.quantities import POWERS, Need
from island_ris.given import SOLVER_SLACK, clipped_shares
from island_ris.hardware.base import Hardware, Variables
from island_ris.hardware.given import checked_variable, of_kind
from island_ris.objective.powers import Powers

OUTPUT_SUFFIXES = (".mat", ".npy", ".csv")


class StoredDesign(NamedTuple):
    """What one design chose for one realization."""

    variables: dict[str, Array]
    """The phases, which are empty if there is no surface, and whatever else the surfaces set."""
    powers: Array


def is_result_file(path: Path | None) -> bool:
    """Tell whether a file of phases or powers is a result file."""
    return path is not None and path.suffix.lower() == ".nc"


def load_variables(
    path: Path, hardware: Hardware, design: str | None = None, realization: int | None = None
) -> dict[str, Array]:
    """Return the phases in radians, surface by surface, and any gains or splits beside them.

    `design` and `realization` choose from a result file.
    """
    chosen = result_design(path, design, realization).variables if is_result_file(path) else None
    with reading(path, "a file of phases"):
        if chosen is None:
            return read_variables_of(path, path, hardware)[1]
        if (size := chosen["phases"].size) != (count := hardware.panel.members.size):
            held = f"{size} elements" if size else "no surface"
            raise InputError(f"is of a network with {held}; expected {count} phases")
        kept = of_kind(hardware, chosen, path)
        more = kept.keys() - {"phases"}
        return kept | {name: checked_variable(hardware, name, kept[name])[0] for name in more}


def load_powers(
    path: Path, allowed: Powers, design: str | None = None, realization: int | None = None
) -> Array:
    """Return a link's powers: each user's share of its full power, or of each AP's."""
    chosen = (
        result_design(path, design, realization, phased=False) if is_result_file(path) else None
    )
    with reading(path, "a file of powers"):
        if chosen is None:
            found = read_beside(path, powers_needed(allowed))
            return found._replace(values=allowed.checked(clipped_shares(found.values))).told(path)
        if chosen.powers.shape != allowed.shape:
            raise InputError(
                f"holds powers of shape {chosen.powers.shape}; expected {allowed.shape}, one for "
                f"each {' and '.join(allowed.axes)}. Check --link and the statistics"
            )
        return allowed.checked(chosen.powers)


def holds_powers(path: Path, allowed: Powers, full: Callable[[], Array]) -> bool:
    """Tell whether a file of phases has powers beside them, other than the `full` ones."""
    try:
        with reading(path, "a file of phases"):
            beside = read_beside(path, powers_needed(allowed)._replace(only_named=True))
    except InputError:
        return False
    return bool(abs(beside.values - full()).max() > SOLVER_SLACK)


def powers_needed(allowed: Powers, **outer: int) -> Need:
    """Return what a file of a link's powers must hold, after any `outer` axis."""
    return Need(POWERS, outer | dict(zip(allowed.axes, allowed.shape, strict=True)))


def result_design(
    path: Path, design: str | None, realization: int | None, *, phased: bool = True
) -> StoredDesign:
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
        powers = record[results.header.powers]

    phases = record.get("phases", np.zeros((len(designs), 0)))
    usable = [row for row in range(len(designs)) if not np.isnan(phases[row]).any()]
    rows = {designs[row]: row for row in (usable if phased else range(len(designs)))}
    if design is None and rows:
        worth = record["objective"]
        design = designs[max(usable or rows.values(), key=lambda row: worth[row])]
    alike = [name for name in rows if name.lower() == str(design).lower().replace("no_", "no-")]
    if not alike:
        hint = suggestion(str(design), rows) if rows else "none of its designs has any"
        raise InputError(f"{path}: has no phases of the design {design!r}; {hint}")
    row = rows[design if design in rows else alike[0]]
    variables = {name: record[name][row] for name in OF_SURFACES if name in record}
    return StoredDesign({"phases": phases[row]} | variables, powers[row])


def require_phase_suffix(path: Path) -> None:
    """Refuse a name whose ending is no format for phases."""
    if path.suffix.lower() not in OUTPUT_SUFFIXES:
        raise InputError(f"{path}: expected a name ending in {', '.join(OUTPUT_SUFFIXES)}")


def save_design(variables: Variables, path: Path, powers: Array | None = None) -> None:
    """Write at full precision. Phases alone are `phases` in a `.mat` file, and bare otherwise.

    With more, each is a variable, a field of one NumPy record, or a column with a heading.
    There, the shares of APs take a row for each link. Empty phases are left out.
    """
    require_phase_suffix(path)
    make_folder(path)
    named = {**variables} if powers is None else {**variables, "powers": powers}
    bare, named = len(named) == 1, {name: each for name, each in named.items() if each.size}
    with replacing(path) as temporary:
        if path.suffix.lower() == ".mat":
            from scipy.io import savemat

            savemat(temporary, named, appendmat=False, oned_as="column")
        elif path.suffix.lower() == ".npy":
            fields = [(name, float, each.shape) for name, each in named.items()]
            with temporary.open("wb") as file:
                np.save(file, variables["phases"] if bare else np.array((*named.values(),), fields))
        elif bare:
            np.savetxt(temporary, variables["phases"], fmt="%.17g")
        else:
            columns = {name.removesuffix("s"): each for name, each in named.items()}
            if powers is not None and powers.ndim > 1:
                del columns["power"]  # which goes last
                aps, users = np.indices(powers.shape)
                columns |= {"ap": np.asarray(aps), "user": np.asarray(users), "power": powers}
            cells = (map(str, each.ravel().tolist()) for each in columns.values())
            rows = [columns, *itertools.zip_longest(*cells, fillvalue="")]
            temporary.write_text("".join(",".join(row) + "\n" for row in rows))
