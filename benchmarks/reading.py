"""The time and memory to read ten times the usual statistics, over those of the usual ones."""

import os
import tempfile
import time
import tracemalloc
from pathlib import Path
from typing import Any

import hdf5storage
import numpy as np
import xarray as xr
from scipy import io

from benchmarks.common import print_table
from island_ris.files.statistics.access import count_realizations, load_statistics
from tests.support import random_arrays

STACKS = {"ap_correlation": "ap", "user_correlation": "user"}
AXES = {name: (link, "row", "column") for name, link in STACKS.items()}
AXES |= {"beta": ("ap", "user"), "pilot": ("user",), "weights": ("user",)}
FORMATS = ("npz", "compressed.npz", "v5.mat", "v7.mat", "structs.mat", "v73.mat", "nc")
GROWTH = {  # APs, users, elements and realizations: the usual, and ten times that
    "links": ((40, 10, 64, 1), (400, 100, 64, 1)),
    "realizations": ((20, 5, 32, 10), (20, 5, 32, 100)),
}


def write(path: Path, kind: str, aps: int, users: int, elements: int, count: int) -> None:
    rng = np.random.default_rng(0)
    drops = [random_arrays(rng, aps, users, elements) for _ in range(count)]
    arrays: dict[str, Any] = drops[0] | {"surfaces": 1}
    arrays |= {name: np.stack([drop[name] for drop in drops]) for name in AXES}
    if kind == "nc":
        named = {n: (("realization", *AXES[n]) if n in AXES else (), v) for n, v in arrays.items()}
        xr.Dataset(named).to_netcdf(path, auto_complex=True)
    elif kind.endswith("npz"):
        (np.savez if kind == "npz" else np.savez_compressed)(path, **arrays)
    elif kind == "structs.mat":
        io.savemat(path, {"drops": np.array(drops, object)}, do_compression=True)
    else:
        arrays |= {name: np.moveaxis(arrays[name], 0, -1) for name in AXES}
        arrays |= {name: np.moveaxis(arrays[name], 0, 2) for name in STACKS}
        if kind == "v73.mat":
            hdf5storage.savemat(str(path), arrays, store_python_metadata=False)
        else:
            io.savemat(path, arrays, do_compression=kind == "v7.mat")


def read_all(path: Path, age: int) -> float:
    """Return the CPU seconds. A new age makes the reader open the file anew."""
    os.utime(path, (age, age))
    began = time.process_time()
    for index in range(count_realizations(path)):
        load_statistics(path, index)
    return time.process_time() - began


def measure(kind: str, sizes: tuple[int, int, int, int]) -> tuple[float, float]:
    """Return the seconds, and the megabytes that Python and NumPy held at most."""
    with tempfile.TemporaryDirectory() as folder:
        write(path := Path(folder, f"drops.{kind}"), kind, *sizes)
        tracemalloc.start()
        read_all(path, 1)
        peak = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        return read_all(path, 2), peak


if __name__ == "__main__":
    from threadpoolctl import threadpool_limits

    threadpool_limits(1)
    rows = []
    for what, sizes in GROWTH.items():
        for kind in FORMATS:
            (seconds, peak), (more_seconds, higher) = (measure(kind, each) for each in sizes)
            figures = more_seconds, more_seconds / seconds, higher, higher / peak
            rows.append([what, kind, *(f"{figure:.1f}" for figure in figures)])
    print_table(["Ten times the", "File", "Seconds", "Time ratio", "MB", "Memory ratio"], rows)
