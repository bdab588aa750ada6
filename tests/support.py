"""Helpers that many tests share. Ranks import this too, so xarray is imported late."""

import contextlib
import itertools
import json
import os
import shlex
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import psutil
import pytest

from island_ris.channel.statistics import PER_LINK, REQUIRED
from island_ris.files.designs import read_phases
from island_ris.files.phases import save_design
from island_ris.files.reading import reading
from island_ris.files.tables.quantities import PHASES, Need

ROOT = Path(__file__).parents[1]
DATA = Path(__file__).with_name("data")
EXPECTED = json.loads((DATA / "cases/expected.json").read_text())
SMALL = {"aps": 6, "users": 4, "pilot_length": 2, "elements": 25}
SMALL_FLAGS = [f"--set={name}={value}" for name, value in SMALL.items()]
PROGRAM = [sys.executable, "-m", "island_ris"]


def crossed(quick, **axes):
    """Parametrize over all combinations, of which one in `quick` runs without --slow.

    Each value of the first axis gets its share of those, and they take the others' in turn.
    """
    first, *others = axes.values()
    cases = [
        pytest.param(value, *rest, marks=[pytest.mark.slow] * bool((row + column) % quick))
        for row, value in enumerate(first)
        for column, rest in enumerate(itertools.product(*others))
    ]
    return pytest.mark.parametrize(list(axes), cases, ids=str)


def case(name):
    with np.load(DATA / f"cases/{name}.npz") as file:
        return dict(file)


def arrays_of(stats):
    return {name: getattr(stats, name) for name in (*REQUIRED, *PER_LINK, "weights")}


def load_phases(path, count, surfaces=1):
    """Read one vector as `evaluate` does."""
    with reading(path, "a file of phases"):
        return read_phases(path, Need(PHASES, {"element": count}, surfaces)).told(path)


def save_phases(phases, path, powers=None):
    save_design({"phases": phases}, path, powers)


def random_arrays(rng, aps=4, users=3, elements=5, rank=2):
    """Statistics with no structure, and with direct links as strong as the cascades."""

    def matrices(count):
        roots = rng.normal(size=(count, elements, rank, 2)).view(complex)[..., 0]
        return roots @ roots.conj().mT / (2 * rank * np.sqrt(elements))

    return {
        "beta": rng.random((aps, users)) * (rng.random((aps, users)) < 0.6),
        "ap_correlation": matrices(aps),
        "user_correlation": matrices(users),
        "pilot": rng.integers(2, size=users),
        "pilot_snr": 3.0,
        "uplink_snr": 5.0,
        "pilot_length": 2,
        "coherence_length": 50,
        "bandwidth_mhz": 10.0,
        "weights": rng.uniform(0.5, 2, users),
    }


def mpirun(ranks):
    """The launcher beside this Python, or the one that the variable MPIRUN spells out."""
    found = shutil.which("mpirun", path=f"{Path(sys.executable).parent}:{os.environ['PATH']}")
    return [*shlex.split(os.environ.get("MPIRUN") or shlex.quote(found)), "-n", str(ranks)]


@contextlib.contextmanager
def started(command, cwd=None, env=None, stdin=subprocess.DEVNULL, **options):
    """A process that is gone, with its children, when the block ends."""
    process = subprocess.Popen(
        list(map(str, command)),
        cwd=cwd,
        env=dict(os.environ) | (env or {}),
        stdin=stdin,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        **options,
    )
    with process:
        try:
            yield process
        finally:
            if process.poll() is None:
                kill([*family(process), psutil.Process(process.pid)])


def finish(process, timeout=180):
    out, err = process.communicate(timeout=timeout)
    return subprocess.CompletedProcess(process.args, process.returncode, out, err)


def execute(command, *, expect=0, timeout=180, **options):
    with started(command, **options) as process:
        done = finish(process, timeout)
    assert expect is None or done.returncode == expect, done.stdout + done.stderr
    return done


def family(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return psutil.Process(process.pid).children(recursive=True)
    return []


def ranks_of(process):
    """The Python processes that a launcher started."""
    ranks = []
    for child in family(process):
        with contextlib.suppress(psutil.Error):
            if child.cmdline()[:3] == PROGRAM:
                ranks.append(child)
    return ranks


def kill(processes):
    for process in processes:
        with contextlib.suppress(psutil.NoSuchProcess):
            process.kill()


def wait_for(condition, timeout=120):
    deadline = time.monotonic() + timeout
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)


def finished_in(path):
    """The realizations in a result file, which may be growing or not there yet."""
    import xarray as xr

    if not Path(path).exists():
        return set()
    with xr.open_dataset(path) as dataset:
        return set(dataset.realization.values.tolist())


def assert_same_results(first, second):
    """Every variable and attribute is the same, bit for bit."""
    import xarray as xr

    xr.testing.assert_identical(xr.load_dataset(first), xr.load_dataset(second))
