"""Find out whether a launcher started this process, and join its MPI job if so."""

import os
from typing import TYPE_CHECKING

from island_ris.errors import InputError

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm

# SLURM_NTASKS is left out, because it is also set for a serial run inside a batch script.
_SIZES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS")
_RANKS = ("OMPI_COMM_WORLD_RANK", "PMI_RANK", "PMIX_RANK", "PALS_RANKID", "ALPS_APP_PE")


def _first_number(names: tuple[str, ...]) -> int | None:
    values = (os.environ.get(name, "") for name in names)
    return next((int(value) for value in values if value.isdigit()), None)


def launched_rank() -> int:
    """Return this process's number according to its launcher, which needs no working MPI."""
    return _first_number((*_RANKS, "SLURM_PROCID")) or 0


def connect() -> "Intracomm | None":
    """Return the world communicator, or None for a lone process, which needs no MPI library."""
    size = _first_number(_SIZES)
    if size == 1 or (size is None and _first_number(_RANKS) is None):
        return None
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        raise InputError(
            f"mpi4py found no MPI library ({str(error).splitlines()[0]}). On a cluster, load the "
            "site's MPI module. On a workstation, run `pip install mpich` in this environment "
            "and use the mpirun that it brings"
        ) from None
    if size and MPI.COMM_WORLD.size == 1:
        raise InputError(
            f"the launcher started {size} processes, but each is rank 0 of its own world: it "
            f"does not belong to the MPI library in use ({MPI.get_vendor()[0]}). Use that "
            "library's mpirun, or srun with --mpi=pmi2 for MPICH and --mpi=pmix for Open MPI"
        )
    return MPI.COMM_WORLD
