"""Size limits, and the check that an allocation fits before it is made."""

import os
from pathlib import Path

import psutil

from island_ris.errors import InputError

MAX_APS = 20_000
MAX_USERS = 2_000
MAX_ELEMENTS = 16_384
MAX_ISLANDS = 65_536
MAX_POPULATION = 100_000
MAX_REALIZATIONS = 10_000_000
MAX_EVALUATIONS = 2_000_000_000  # of one search; result files count them in 32 bits
MAX_PHASE_BITS = 16
MAX_CASES = 500
MAX_TEXT_BYTES = 16 * 2**20


def memory_size() -> int:
    """Return the bytes that this process may use: the machine's, or less under SLURM or Docker."""
    sizes = [psutil.virtual_memory().total]
    if (node := os.environ.get("SLURM_MEM_PER_NODE", "")).isdigit() and int(node):
        sizes.append(int(node) * 2**20)
    cgroup = Path("/sys/fs/cgroup/memory.max")
    if os.access(cgroup, os.R_OK) and (text := cgroup.read_text().strip()).isdigit():
        sizes.append(int(text))
    return min(sizes)


def require_memory(size: float, what: str) -> None:
    """Refuse `what` if its `size` in bytes cannot fit."""
    if size > (available := memory_size()):
        raise InputError(
            f"{what} would need about {size / 1e9:,.1f} GB of memory, "
            f"and there is {available / 1e9:,.1f} GB"
        )
