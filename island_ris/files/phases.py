"""Phase vectors in `.mat`, `.npy` and CSV files, and out of result files."""

import warnings
from pathlib import Path

import numpy as np

from island_ris.arrays import Array
from island_ris.channel import checks
from island_ris.errors import InputError, suggestion
from island_ris.files.disk import make_folder, replacing
from island_ris.files.phase_text import parse_phases
from island_ris.files.reading import reading
from island_ris.files.result_reader import ResultReader
from island_ris.files.text import read_text
from island_ris.files.variables import read_npy, read_variables

OUTPUT_SUFFIXES = (".mat", ".npy", ".csv")
_NAMES = ("phases", "phase", "theta")


def load_phases(
    path: Path, elements: int, design: str | None = None, realization: int | None = None
) -> Array:
    """Return `elements` phases in radians. `design` and `realization` choose from a result file."""
    suffix = path.suffix.lower()
    if suffix == ".nc":
        value = result_phases(path, design, realization)
    elif design is not None or realization is not None:
        raise InputError(f"{path}: --design and --realization apply only to a result file")
    with reading(path, "a file of phases"):
        if suffix == ".npy":
            with path.open("rb") as file:
                value = read_npy("phases", file)
        elif suffix in (".mat", ".npz"):
            value = _named_phases(path)
        elif suffix != ".nc":
            value = parse_phases(read_text(path), elements)
        if np.iscomplexobj(value) and value.imag.any():
            raise InputError("holds complex numbers; expected angles in radians, as angle(v) gives")
        phases = checks.vector("phases", value, elements, "element")
    if (largest := abs(phases).max()) > 4 * np.pi:
        warnings.warn(
            f"{path} holds phases up to {largest:g}; they are read as radians, not degrees",
            stacklevel=1,
        )
    return phases


def _named_phases(path: Path) -> Array:
    variables = read_variables(path, _NAMES) or read_variables(path, None)
    if "phases" not in variables and len(variables) != 1:
        raise InputError(f"holds {', '.join(variables) or 'nothing'}; expected a variable 'phases'")
    return checks.numbers(
        "phases", variables.get("phases", next(iter(variables.values()))), real=False
    )


def result_phases(path: Path, design: str | None, realization: int | None) -> Array:
    """Return one vector of a result file: by default its only realization's best design."""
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
    usable = [
        name for name, row in zip(designs, record["phases"], strict=True) if not np.isnan(row[0])
    ]
    if design is None and usable:
        design = max(usable, key=lambda name: record["sum_throughput"][designs.index(name)])
    if (name := str(design).lower()) not in usable:
        raise InputError(
            f"{path}: has no phases of the design {design!r}; {suggestion(name, usable)}"
        )
    phases: Array = record["phases"][designs.index(name)]
    return phases


def require_phase_suffix(path: Path) -> None:
    """Refuse a name whose ending is no format for phases."""
    if path.suffix.lower() not in OUTPUT_SUFFIXES:
        raise InputError(f"{path}: expected a name ending in {', '.join(OUTPUT_SUFFIXES)}")


def save_phases(phases: Array, path: Path) -> None:
    """Write one vector at full precision: `phases` in a `.mat` file, bare in `.npy` and CSV."""
    require_phase_suffix(path)
    make_folder(path)
    with replacing(path) as temporary:
        if path.suffix.lower() == ".mat":
            from scipy.io import savemat

            savemat(temporary, {"phases": phases}, appendmat=False, oned_as="column")
        elif path.suffix.lower() == ".npy":
            with temporary.open("wb") as file:
                np.save(file, phases)
        else:
            np.savetxt(temporary, phases, fmt="%.17g")
