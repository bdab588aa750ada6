"""Size limits, and the check that an allocation fits before it is made."""

import os
import re
import subprocess
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path, PurePosixPath

import psutil

from island_ris.errors import InputError

MAX_APS = 20_000
MAX_USERS = 2_000
MAX_ELEMENTS = 65_536
MAX_ISLANDS = 65_536
MAX_POPULATION = 100_000
MAX_REALIZATIONS = 10_000_000
MAX_EVALUATIONS = 2_000_000_000  # of one search; result files count them in 32 bits
MAX_PHASE_BITS = 16
MIN_DRAWS, MAX_DRAWS = 100, 100_000_000  # with fewer, a standard error would itself be a guess
MAX_CASES = 500
MAX_TEXT_BYTES = 16 * 2**20
LONGEST_TEXT = 2**16  # that is read of a text in a binary file, where we only look for words

_OWN_CGROUPS, _CGROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


def memory_size() -> int:
    """Return the bytes that this process may use: the machine's, or less under SLURM or Docker."""
    return min([_machines_memory(), *_slurm_share()])


@cache
def _machines_memory() -> int:
    return min([psutil.virtual_memory().total, *_cgroup_limits()])


def _number(*names: str) -> int:
    """Return the number with which the first of these variables that is set begins, or 0."""
    found = (re.match(r"[0-9]+", os.environ.get(name, "")) for name in names)
    return next((int(number[0]) for number in found if number), 0)


def _slurm_share() -> Iterator[int]:
    """Yield the job's memory on this node, divided among the ranks on it."""
    cores = _number("SLURM_CPUS_ON_NODE", "SLURM_JOB_CPUS_PER_NODE", "SLURM_CPUS_PER_TASK") or 1
    node, core = _number("SLURM_MEM_PER_NODE"), _number("SLURM_MEM_PER_CPU")
    # An srun that makes its own allocation sets neither. One task on each node may ask.
    if not (node or core or _number("SLURM_LOCALID")) and (job := _number("SLURM_JOB_ID")):
        node, core = _asked_for(job)
    if max(node, core) > 1:  # 1 MB is what a node has whose site does not count memory
        ranks = _number("OMPI_COMM_WORLD_LOCAL_SIZE", "MPI_LOCALNRANKS") or _tasks_on_node()
        yield (node or core * cores) * 2**20 // ranks


@cache
def _asked_for(job: int) -> tuple[int, int]:
    """Return the megabytes for each node and for each core that SLURM has on record, or 0."""
    sizes = {}
    with suppress(OSError, subprocess.SubprocessError):
        command = ["scontrol", "show", "job", str(job)]
        record = subprocess.run(command, capture_output=True, timeout=10).stdout
        for kind, size, unit in re.findall(rb" MinMemory(Node|CPU)=([0-9.]+)([MGT])", record):
            sizes[kind] = int(float(size) * 1024 ** b"MGT".index(unit))
    return sizes.get(b"Node", 0), sizes.get(b"CPU", 0)


def _tasks_on_node() -> int:
    """Read a list such as `4(x2),3`. In an interactive step, only the shell's task works."""
    runs = re.findall(r"([0-9]+)(?:\(x([0-9]+)\))?", os.getenv("SLURM_STEP_TASKS_PER_NODE", ""))
    tasks = [int(count) for count, nodes in runs for _ in range(int(nodes or 1))]
    node = _number("SLURM_NODEID")
    return max(1, tasks[node]) if node < len(tasks) and "SLURM_PTY_PORT" not in os.environ else 1


def _cgroup_limits() -> Iterator[int]:
    """Yield the limits of this process's control group and of those above it, in both versions."""
    try:
        lines = _OWN_CGROUPS.read_text().splitlines()
    except OSError:
        return
    for line in lines:
        _, controllers, group = line.split(":", 2)
        if controllers and "memory" not in controllers.split(","):
            continue
        own = PurePosixPath(group.lstrip("/"))
        name = "memory.limit_in_bytes" if controllers else "memory.max"
        for folder in (own, *own.parents):
            with suppress(OSError, ValueError):  # no limit is the word `max`
                yield int((_CGROUPS / controllers / folder / name).read_text())


def require_memory(size: float, what: str) -> None:
    """Refuse `what` if its `size` in bytes cannot fit."""
    if size > (available := memory_size()):
        digits = 1 if available >= 1e9 else 3
        raise InputError(
            f"{what} would need about {size / 1e9:,.{digits}f} GB of memory, "
            f"and there is {available / 1e9:,.{digits}f} GB"
        )
