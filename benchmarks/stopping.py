"""The time of a stop with and without single-copy transfer, and the memory of a resumed ring."""

import os
import signal
import statistics
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.common import print_table
from tests.support import PROGRAM, execute, finish, mpirun, started, wait_for

TINY = ["--set=aps=4", "--set=users=2", "--set=pilot_length=2", "--designs=memetic", "--no-plot"]
ROUNDS = 3

# A rank that asks for a stop after its first generation, if told to, and reports its peak.
_MEASURED_RANK = """
import os, resource, signal, sys
from island_ris.cli.main import main
from island_ris.islands.ring import Ring
step = Ring.step
def step_and_stop(self):
    step(self)
    signal.raise_signal(signal.SIGUSR1)
    self._group.poll()
if sys.argv[1] == "stop":
    Ring.step = step_and_stop
status = main(sys.argv[2:])
from mpi4py import MPI
with open(f"peak{MPI.COMM_WORLD.rank}", "w") as file:
    print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, file=file)
MPI.COMM_WORLD.Barrier()
sys.exit(status)
"""


def stop_seconds(single_copy: bool) -> float:
    """Time five rings of MPICH ranks from USR1 to their exit."""
    study = [*TINY, "--islands=4", "--rings=5", "--realizations=100", "--generations=1e5"]
    env = {"MPIR_CVAR_CH4_CMA_ENABLE": str(int(single_copy))}
    with (
        tempfile.TemporaryDirectory() as folder,
        started([*mpirun(5), *PROGRAM, *study], cwd=folder, env=env) as job,
    ):
        wait_for(Path(folder, "results.nc").exists)
        time.sleep(4)
        began = time.monotonic()
        os.kill(job.pid, signal.SIGUSR1)
        assert (done := finish(job)).returncode == 75, done.stderr
        assert len(list(Path(folder).glob("*.checkpoints/*.checkpoint"))) == 5
        return time.monotonic() - began


def peak_megabytes(ranks: int, islands: int) -> list[list[float]]:
    """Return each rank's peak in a run of one ring that saves, and in the run that resumes it."""
    study = [*TINY, f"--islands={islands}", "--rings=1", "--realizations=1", "--generations=3"]
    peaks = []
    with tempfile.TemporaryDirectory() as folder:
        for order, status in (("stop", 75), ("finish", 0)):
            rank = [sys.executable, "-c", _MEASURED_RANK, order, *study, "--resume"]
            execute([*mpirun(ranks), *rank], cwd=folder, expect=status)
            peaks.append([int(Path(folder, f"peak{n}").read_text()) / 1024 for n in range(ranks)])
    return peaks


if __name__ == "__main__":
    rounds = [(stop_seconds(True), stop_seconds(False)) for _ in range(ROUNDS)]
    fast, slow = map(statistics.median, zip(*rounds, strict=True))
    print_table(
        ["Stop with single copy, s", "Without, s", "Ratio"],
        [[f"{fast:.2f}", f"{slow:.2f}", f"{slow / fast:.2f}"]],
    )
    saving, resuming = peak_megabytes(8, 256)
    print_table(
        ["Peak of 256 islands on 8 ranks, MB", "Rank 0", "Largest other rank"],
        [
            [name, f"{peaks[0]:.0f}", f"{max(peaks[1:]):.0f}"]
            for name, peaks in (("Saving", saving), ("Resuming", resuming))
        ],
    )
