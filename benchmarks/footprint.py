"""Wall time and the largest rank's memory, for the default study and for large realizations."""

import contextlib
import tempfile
import time
from pathlib import Path

import psutil
import xarray as xr

from benchmarks.common import print_table
from tests.support import PROGRAM, finish, mpirun, ranks_of, started

LARGE = ["--realizations=1", "--generations=10"]
RUNS = {
    "Default study, 2 ranks": (2, []),
    "Default study, 64 ranks": (64, []),
    "N = 1,024, 10 generations": (1, [*LARGE, "--elements=1024"]),
    "M = 1,000, K = 100, 10 generations": (1, [*LARGE, "--set=aps=1000", "--set=users=100"]),
}


def peak_megabytes(process: psutil.Process) -> float:
    """Read the kernel's high-water mark, which misses no peak between looks. Linux only."""
    with contextlib.suppress(OSError, IndexError):
        status = Path(f"/proc/{process.pid}/status").read_text()
        return int(status.split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    return 0


def measure(ranks: int, words: list[str]) -> list[str]:
    began, peak, found = time.monotonic(), 0.0, []
    with (
        tempfile.TemporaryDirectory() as folder,
        started([*mpirun(ranks), *PROGRAM, *words], cwd=folder) as job,
    ):
        while job.poll() is None:
            found = found if len(found) == ranks else ranks_of(job)
            peak = max([peak, *map(peak_megabytes, found)])
            time.sleep(0.1)
        seconds = time.monotonic() - began
        assert (done := finish(job)).returncode == 0, done.stderr
        means = xr.load_dataset(f"{folder}/results.nc").sum_throughput.mean("realization")
    return [f"{seconds:.0f}", f"{peak:.0f}", *(f"{mean:.1f}" for mean in means.values[1:])]


if __name__ == "__main__":
    header = ["Run", "Seconds", "Largest rank, MB", "random", "mse", "ide", "memetic"]
    print_table(header, [[name, *measure(*run)] for name, run in RUNS.items()])
