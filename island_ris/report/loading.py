"""Result files as one xarray Dataset, the form from which every table and figure is drawn."""

import glob
import os
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from island_ris import limits
from island_ris.arrays import Array
from island_ris.errors import InputError, suggestion
from island_ris.files.results.format import COORDINATES
from island_ris.report import grid
from island_ris.report.stored import VARIABLES, Stored
from island_ris.runner.records import BUILDINGS, NODES
from island_ris.typed import user_path

FilePath = str | os.PathLike[str]
Cell = tuple[int, ...]
"""A case's place on the grid of the swept settings."""

AXES = {"realization": "index of the channel realization"} | COORDINATES
_ABSENT = {"file": "", "study": "", "planned": 0, "surface_count": 0, "bandwidth": np.nan}


class Unfinished(InputError):
    """No realization has finished yet."""


def load_results(
    paths: FilePath | Iterable[FilePath],
    *,
    variables: Iterable[str] | None = None,
    realizations: Iterable[int] | None = None,
) -> xr.Dataset:
    """Read result files, finished or not, into memory. A string may be a pattern, as run_*.nc.

    Each swept setting is a sorted dimension, as is any other that tells the files apart. Lists
    are spelt as text, such as "100,400". Shards are joined, and what no file holds is NaN.
    The uplink has `powers` and the downlink `ap_powers`. With no surface, `element` is empty.
    Active surfaces add `gains` and their output, and STAR ones `splits` and the back's phases.

    Beside the files' variables there is `weakest_throughput`, and for each case its `file`, its
    `study`, its count of `planned` realizations, its `surface_count` and its `bandwidth` in MHz.
    A traced site adds its `site_nodes`, from which its map is drawn, and outlines `site_buildings`.
    The objective's value is `objective_value`, and also `objective` unless that names a dimension.

    To save memory, choose `variables` (`sum_throughput` is always read) or `realizations`.

    Examples:
        >>> import island_ris
        >>> small = {"aps": 10, "elements": 9, "realizations": 3, "designs": "mse"}
        >>> _ = island_ris.run_study(output="small.nc", progress=False, **small)
        >>> island_ris.load_results("small.nc").user_throughput.sel(design="mse").shape
        (3, 10)
    """
    names = _variable_names(variables)
    chosen = None if realizations is None else set(realizations)
    files = [Stored.read(path, names, chosen) for path in _paths(paths)]
    if not any(file.finished for file in files):
        raise Unfinished(f"{files[0].path}: holds no finished realization yet")
    for file in files:
        if not file.finished:
            warnings.warn(f"{file.path} holds no finished realization yet", stacklevel=2)
    for index in sorted((chosen or set()).difference(_union(files, "realization").tolist())):
        raise InputError(f"{files[0].path}: does not hold realization {index}")
    held = [name for name in names if any(name in file.values for file in files)]
    for name in [] if variables is None else sorted({*names} - {*held}):
        cause = "the uplink has powers, and the downlink ap_powers"
        cause = cause if "powers" in name else "its surface_type has none"
        raise InputError(f"{files[0].path}: holds no {name}; {cause}")
    return _dataset(files, held)


def _variable_names(variables: Iterable[str] | None) -> list[str]:
    asked = [variables] if isinstance(variables, str) else variables
    names = ["sum_throughput", *(VARIABLES if asked is None else asked)]
    names = ["objective" if name == "objective_value" else name for name in names]
    for name in names:
        if name not in VARIABLES:
            raise InputError(f"unknown variable {name!r}; {suggestion(str(name), VARIABLES)}")
    return list(dict.fromkeys(names))


def _paths(paths: FilePath | Iterable[FilePath]) -> list[Path]:
    listed = paths if isinstance(paths, Iterable) and not isinstance(paths, str) else [paths]
    found: list[Path] = []
    for path in listed:
        if not isinstance(path, str | os.PathLike):
            raise InputError(f"found {type(path).__name__}; expected the name of a result file")
        name = Path(path) if os.path.lexists(path) else user_path(path)
        pattern = isinstance(path, str) and not os.path.lexists(name)
        matches = sorted(glob.glob(str(name))) if pattern else []  # noqa: PTH207
        found += [*map(Path, matches)] or [name]
    if not found:
        raise InputError("found no files; expected at least one result file")
    return list(dict.fromkeys(found))


def _union(files: list[Stored], axis: str) -> Array:
    """Return the labels that any file has: designs as they come, and numbers sorted."""
    labels = np.concatenate([file.coordinates[axis] for file in files])
    return np.array(list(dict.fromkeys(labels.tolist()))) if axis == "design" else np.unique(labels)


def _dataset(files: list[Stored], names: list[str]) -> xr.Dataset:
    settings = {name: grid.coordinate(files, name) for name in grid.dimensions(files)}
    cells: dict[Cell, list[Stored]] = {}
    for number, file in enumerate(files):
        cells.setdefault(tuple(places[number] for _, places in settings.values()), []).append(file)
    for shards in cells.values():
        _require_agreement(shards)

    results = xr.Dataset(
        coords={name: values for name, (values, _) in settings.items()}
        | {axis: (axis, _union(files, axis), {"long_name": text}) for axis, text in AXES.items()}
    )
    results = results.drop_vars([axis for axis in ("ap", "surface") if not results.sizes[axis]])
    found: dict[str, Any] = {}
    for name in names:
        each = VARIABLES[name]
        axes = ("realization", *each.dimensions)
        found["objective_value" if name == "objective" else name] = (
            (*settings, *axes),
            _joined(results, cells, name, list(settings), axes),
            {"units": each.units, "long_name": each.long_name},
        )
    if "objective" in names and "objective" not in settings:
        found["objective"] = found["objective_value"]

    shape = [results.sizes[name] for name in settings]
    facts = {cell: _facts(shards) for cell, shards in cells.items()}
    ground = {name: "" for name in (NODES, BUILDINGS) if any(f[name] for f in facts.values())}
    for name, absent in (_ABSENT | ground).items():
        values = np.full(shape, absent, object)
        for cell, known in facts.items():
            values[cell] = known[name]
        found[name] = tuple(settings), values if name in ground else values.astype(type(absent))
    found["bandwidth"] += ({"units": "MHz"},)
    return results.assign(found)


def _facts(shards: list[Stored]) -> dict[str, Any]:
    widest = max(shards, key=lambda file: file.planned.stop)
    plans = {file.planned for file in shards}
    return {
        "file": " + ".join(str(file.path) for file in shards),
        "study": widest.study,
        "planned": len(widest.planned if len(plans) == 1 else set().union(*plans)),
        "surface_count": widest.surfaces,
        "bandwidth": widest.bandwidth_mhz or np.nan,
        NODES: widest.nodes,
        BUILDINGS: widest.buildings or max(file.buildings for file in shards),
    }


def _joined(
    results: xr.Dataset,
    cells: dict[Cell, list[Stored]],
    name: str,
    settings: list[str],
    axes: tuple[str, ...],
) -> Array:
    """Move one variable out of the files into one array. Counts with gaps become floats."""
    shape = [results.sizes[axis] for axis in (*settings, *axes)]
    pieces = [(cell, file) for cell, shards in cells.items() for file in shards]
    if len(pieces) == 1:
        return pieces[0][1].values.pop(name).reshape(shape)
    limits.require_memory(8 * np.prod(shape, dtype=float), f"{name} of all these files")
    stored = np.dtype(VARIABLES[name].dtype)
    joined = np.full(shape, np.nan, stored if stored.kind == "f" else float)
    for cell, file in (piece for piece in pieces if name in piece[1].values):
        places = (results.indexes[axis].get_indexer(file.coordinates[axis]) for axis in axes)
        joined[cell][np.ix_(*places)] = file.values.pop(name)
    return joined if stored.kind == "f" or np.isnan(joined).any() else joined.astype(stored)


def _require_agreement(shards: list[Stored]) -> None:
    """Refuse files of one case that have different inputs, or different results for one input."""
    widest = max(shards, key=lambda file: len(file.digests))
    seen: dict[tuple[Any, Any], tuple[float, Path]] = {}
    for file in shards if len(shards) > 1 else ():
        if file.digests != widest.digests[: len(file.digests)]:
            inputs = "tables of a site" if file.nodes else "files of statistics"
            raise InputError(
                f"{widest.path} and {file.path} come from different {inputs}; load them apart"
            )
        for (row, column), value in np.ndenumerate(file.values["sum_throughput"]):
            index, design = file.coordinates["realization"][row], file.coordinates["design"][column]
            earlier, path = seen.setdefault((index, design), (value, file.path))
            if earlier != value and path != file.path:
                raise InputError(
                    f"{path} and {file.path} both hold realization {index} of {design}, "
                    "with different results; leave one out"
                )
