"""Find out whether this process is a rank of a launcher's job, and join that job if so.

A launcher's variables are inherited, so they also reach processes that are no ranks: a command in
the shell of `srun --pty`, or a subprocess of an MPI program. Starting MPI there hangs or crashes.
"""

import io
import os
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

import psutil

from island_ris.errors import InputError
from island_ris.islands.waiting import wait_until

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm

NO_MPI = "ISLAND_RIS_NO_MPI"
"""The variable that makes each process work alone, whatever started it."""

# SLURM_NTASKS is left out, because it is also set for a serial run inside a batch script.
_SIZES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS")
_RANKS = ("OMPI_COMM_WORLD_RANK", "PMI_RANK", "PMIX_RANK", "PALS_RANKID", "ALPS_APP_PE")
_LOCAL_RANKS = ("OMPI_COMM_WORLD_LOCAL_RANK", "MPI_LOCALRANKID", "SLURM_LOCALID")
_IDENTITY = (*_SIZES, *_RANKS, "PMI_FD", "PMIX_NAMESPACE", "SLURM_PROCID", "SLURM_STEP_ID")
_CONNECTION = ("PMI_FD", "PMI_PORT", "PMIX_", "OMPI_MCA_ess", "OMPI_MCA_orte_", "OMPI_MCA_pmix")
_LAUNCHERS = ("hydra_", "mpiexec", "mpirun", "orte", "prte", "slurmstepd")
_SHELLS = ("bash", "csh", "dash", "fish", "ksh", "sh", "tcsh", "zsh")


def _first_number(names: tuple[str, ...]) -> int | None:
    values = (os.environ.get(name, "") for name in names)
    return next((int(value) for value in values if value.isdecimal()), None)


def _launched() -> bool:
    """Whether a launcher's variables speak of other processes."""
    size = _first_number(_SIZES)
    if size == 1 or os.environ.get(NO_MPI, "0") not in ("", "0"):
        return False
    return size is not None or _first_number(_RANKS) is not None


def _callers() -> Iterator[psutil.Process]:
    """Yield the processes between the launcher and this one, such as a wrapper script."""
    with suppress(psutil.Error):
        for process in psutil.Process().parents():
            theirs = process.environ()
            if process.name().startswith(_LAUNCHERS) or any(
                theirs.get(name) != os.environ.get(name) for name in _IDENTITY
            ):
                return
            yield process


def _mapped_files(process: int | str) -> set[Path]:
    """Return the files in a process's memory, where the system tells them."""
    with suppress(OSError):
        lines = Path(f"/proc/{process}/maps").read_text(errors="replace").splitlines()
        return {Path(line[line.index("/") :]) for line in lines if "/" in line}
    return set()


def _holds_the_rank(caller: psutil.Process) -> bool:
    """Whether a caller is an MPI program, or a shell at which someone types."""
    with suppress(psutil.Error):
        options = caller.cmdline()[1:]
        if caller.name() in _SHELLS and caller.terminal() and all(o[:1] == "-" for o in options):
            return True
    return any(path.name.startswith(("libmpi.", "libmpi_")) for path in _mapped_files(caller.pid))


def _cut_off() -> bool:
    """Whether a caller closed the socket to the launcher, as Python's `subprocess` does."""
    if (descriptor := _first_number(("PMI_FD",))) is None:
        return False
    try:
        return not stat.S_ISSOCK(os.fstat(descriptor).st_mode)
    except OSError:
        return True


def _is_rank() -> bool:
    if not _launched() or _cut_off():
        return False
    callers = list(_callers())
    in_pty_step = "SLURM_PTY_PORT" in os.environ and _first_number(_RANKS) is None
    at_a_terminal = callers and in_pty_step and callers[-1].terminal()
    return not (at_a_terminal or any(map(_holds_the_rank, callers)))


def copy_number() -> int:
    """Return which of a launcher's copies of one command this is. It needs no working MPI.

    A command that a rank's script or program started is its own, and so is number 0.
    """
    if not _launched() or any(_callers()):
        return 0
    return _first_number((*_RANKS, "SLURM_PROCID")) or 0


def first_on_host() -> bool:
    """Whether this process should report what is wrong with its host, such as a missing MPI."""
    return not _first_number((*_LOCAL_RANKS, *_RANKS))


def connect() -> "Intracomm | None":
    """Return the world communicator, or None for a lone process, which needs no MPI library."""
    if not _is_rank():
        return None
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        raise InputError(
            f"mpi4py found no MPI library ({str(error).splitlines()[0]}). On a cluster, load the "
            "site's MPI module. On a workstation, run `pip install mpich` in this environment "
            "and use the mpirun that it brings"
        ) from None
    if (size := _first_number(_SIZES)) and MPI.COMM_WORLD.size == 1:
        raise InputError(
            f"the launcher started {size} processes, but each is rank 0 of its own world: it "
            f"does not belong to the MPI library in use ({MPI.get_vendor()[0]}). Use that "
            "library's mpirun, or srun with --mpi=pmi2 for MPICH and --mpi=pmix for Open MPI. "
            f"If each process is meant to work alone, set {NO_MPI}=1"
        )
    wait_until(MPI.COMM_WORLD.Ibarrier().Test)
    _unlink_shared_memory()
    return MPI.COMM_WORLD


class _NoInput(io.TextIOBase):
    def read(self, *_: object) -> str:
        raise InputError("it reads standard input, which the ranks of a job cannot share")

    readline = read  # type: ignore[assignment]


@contextmanager
def outside_the_job() -> Iterator[None]:
    """Keep a user's code, and the programs that it starts, away from the launcher.

    An MPI program that found this rank's connection would take its place. And standard input
    reaches only rank 0, while the other ranks may wait for it for ever.
    """
    if not (_launched() and "mpi4py.MPI" in sys.modules and _first_number(_RANKS) is not None):
        yield
        return
    hidden = {name: os.environ.pop(name) for name in [*os.environ] if name.startswith(_CONNECTION)}
    stdin, descriptor, sys.stdin = sys.stdin, os.dup(0), _NoInput()
    with Path(os.devnull).open() as empty:
        os.dup2(empty.fileno(), 0)
    try:
        yield
    finally:
        os.environ.update(hidden)
        os.dup2(descriptor, 0)
        os.close(descriptor)
        sys.stdin = stdin


def _unlink_shared_memory() -> None:
    """Remove the name of this job's MPICH segment, once every rank has it open.

    MPICH 5 removes it only in MPI_Finalize. After a kill it would stay, and break the next start
    with the same job and step number.
    """
    for path in _mapped_files("self"):
        if path.match("/dev/shm/mpich_shm_*"):
            with suppress(OSError):
                path.unlink()
