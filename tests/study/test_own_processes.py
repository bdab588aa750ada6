"""What works in plain Python works as a design: pools, threads, folders, signals and modules."""

import copy
import os
import pickle
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import ModuleType

import numpy as np
import pytest
import xarray as xr

import island_ris
from island_ris.files.locks import exclusive
from tests.support import (
    PROGRAM,
    SMALL,
    SMALL_FLAGS,
    execute,
    finish,
    finished_in,
    mpirun,
    ranks_of,
    started,
    wait_for,
)

JOB = [*PROGRAM, *SMALL_FLAGS, "--islands=1", "--generations=10", "--realizations=4", "--no-plot"]
POOLS = """import multiprocessing, os, subprocess, sys, time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
import numpy as np

def value(objective, phases):
    import helper
    return helper.SIGN * objective(phases)

def best(objective, rng, mapped=map):
    trials = np.random.default_rng(1).uniform(-3, 3, (20, objective.elements))
    values = list(mapped(partial(value, objective), trials))
    assert objective.evaluations == 20
    return trials[np.argmax(values)]

def pooled(method, objective, rng):
    with multiprocessing.get_context(method).Pool(2) as pool:
        answer = best(objective, rng, pool.map)
        pool.map_async(time.sleep, [600])
    return answer

fork, spawn, forkserver = (partial(pooled, each) for each in ("fork", "spawn", "forkserver"))
executor = ProcessPoolExecutor(2)

def kept(objective, rng):
    subprocess.Popen(["sleep", "600"] if "PMI_RANK" in os.environ else ["true"])
    return best(objective, rng, executor.map)

def nap(_):
    open("napping", "w").close()
    time.sleep(600)

def stuck_in_pool(objective, rng):
    with multiprocessing.Pool(2) as pool:
        pool.map(nap, [0])

def stuck_in_executor(objective, rng):
    with ProcessPoolExecutor(2) as pool:
        list(pool.map(nap, [0] * 9))

def starts_mpi(objective, rng):
    check = "from mpi4py import MPI; assert MPI.COMM_WORLD.size == 1"
    subprocess.run([sys.executable, "-c", check], check=True, close_fds=False)
    return best(objective, rng)

def asks(objective, rng):
    input()
"""


@pytest.fixture
def pools(tmp_path):
    (tmp_path / "code").mkdir()
    (tmp_path / "code/helper.py").write_text("SIGN = 1")
    for name in ("mine.py", "mine.v2.py"):
        (tmp_path / "code" / name).write_text(POOLS)


@pytest.mark.parametrize(
    ("ranks", "designs"),
    [
        (2, ["mine.py:fork", "mine.py:kept"]),
        pytest.param(1, ["mine.py:spawn", "mine.v2.py:forkserver"], marks=pytest.mark.slow),
        pytest.param(2, ["mine.v2.py:spawn", "mine.py:starts_mpi"], marks=pytest.mark.slow),
    ],
)
def test_pools_give_the_serial_answer_and_count(pools, tmp_path, ranks, designs):
    listed = ",".join(f"code/{each}" for each in ["mine.py:best", *designs])
    execute([*mpirun(ranks), *JOB, f"--designs={listed}"], cwd=tmp_path, timeout=90)
    found = xr.load_dataset(tmp_path / "results.nc")
    assert (found.evaluations == 20).all()
    assert (found.phases == found.phases.sel(design="best")).all()
    np.testing.assert_allclose(found.convergence[..., -1], found.objective, rtol=1e-3)


@pytest.mark.parametrize(
    ("design", "ranks"),
    [("stuck_in_pool", 1), pytest.param("stuck_in_executor", 2, marks=pytest.mark.slow)],
)
def test_a_stop_ends_a_design_that_waits_for_its_pool(pools, tmp_path, design, ranks):
    with started([*mpirun(ranks), *JOB, f"--designs=code/mine.py:{design}"], cwd=tmp_path) as job:
        wait_for((tmp_path / "napping").exists)
        ranks_of(job)[0].send_signal(signal.SIGUSR1)
        done = finish(job, 60)
    assert (done.returncode, "Stopped, with all work saved" in done.stderr) == (75, True)


def test_ranks_cannot_share_standard_input(pools, tmp_path):
    job = [*mpirun(2), *JOB, "--designs=code/mine.py:asks"]
    assert "reads standard input" in execute(job, cwd=tmp_path, expect=2, timeout=60).stderr


def test_copies_and_threads_are_counted_and_recorded_repeatably(cli):
    trials = np.random.default_rng(0).uniform(-3, 3, (40, 25))

    def design(order, objective, rng):
        for each in (copy.copy, copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))):
            each(objective)(trials[:2])
            each(objective.value_and_gradient)(trials[0])
        with ThreadPoolExecutor(4) as pool:
            list(pool.map(objective, trials[::order]))
        return trials[0]

    designs = {"up": lambda *given: design(1, *given), "down": lambda *given: design(-1, *given)}
    found = island_ris.run_study(designs=designs, realizations=1, **SMALL).squeeze("realization")
    assert found.evaluations.values.tolist() == [55, 55]
    np.testing.assert_array_equal(*found.convergence)


def test_an_earlier_realizations_objective_is_refused_only_during_a_run(tmp_path):
    kept = []

    def stale(objective, rng):
        kept.append(objective)
        return np.full(25, 0 * kept[0](np.zeros(25)))

    with pytest.raises(island_ris.InputError, match=r"realization 1: .* an earlier realization"):
        island_ris.run_study(designs=[stale], output=tmp_path / "a.nc", **SMALL)
    assert kept[0](np.zeros(25)) > 0


def test_a_design_keeps_its_folder_and_signals_to_itself(small, tmp_path):
    Path("work").mkdir()
    Path("mine.py").write_text(
        "import os, signal\n"
        "os.chdir('work')\n"
        "heard = []\n"
        "signal.signal(signal.SIGUSR2, lambda *_: heard.append(0.5))\n"
        "def away(objective, rng):\n"
        "    assert os.getcwd().endswith('work')\n"
        "    signal.raise_signal(signal.SIGUSR2)\n"
        "    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGTERM])\n"
        "    signal.setitimer(signal.ITIMER_VIRTUAL, 600)\n"
        "    return [heard.pop()] * 25\n"
    )
    handler = signal.getsignal(signal.SIGUSR2)
    small("--designs=mine.py:away", "--sweep=phase_bits=1,2")
    assert (Path.cwd(), finished_in("results_phase_bits-2.nc")) == (tmp_path, {0, 1, 2})
    assert signal.getsignal(signal.SIGUSR2) == handler
    assert signal.SIGTERM not in signal.pthread_sigmask(signal.SIG_BLOCK, ())
    assert signal.getitimer(signal.ITIMER_VIRTUAL) == (0, 0)


def test_each_design_has_its_own_siblings_as_they_are_now(cli, monkeypatch):
    callers = ModuleType("early")
    callers.__file__, callers.A = os.fspath(Path("elsewhere/early.py").absolute()), 2.5
    monkeypatch.setitem(sys.modules, "early", callers)
    for values in ((0.1, 0.2), (0.3, 0.4)):
        for name, value in zip("ab", values, strict=True):
            Path(name, "late").mkdir(parents=True, exist_ok=True)
            for file in ("early.py", "late/part.py"):
                Path(name, file).write_text(f"A = {value}")
            Path(name, "alg.py").write_text(
                f"import early\ndef {name}(*_):\n    from late import part\n"
                "    return [early.A + part.A] * 25"
            )
        found = island_ris.run_study(designs="a/alg.py:a,b/alg.py:b", realizations=2, **SMALL)
        assert found.phases.sel(element=0).values.tolist() == [[2 * v for v in values]] * 2
    assert sys.modules["early"] is callers
    assert not {"late", "alg"} & sys.modules.keys()


@pytest.mark.slow
def test_solve_fails_on_every_rank_if_a_design_does_on_one(tmp_path):
    (tmp_path / "job.py").write_text(
        "import island_ris\n"
        "from mpi4py.MPI import COMM_WORLD as comm\n"
        "def picky(*_):\n"
        "    return [0.5 / comm.rank] * 25\n"
        "try:\n"
        f"    island_ris.solve(island_ris.generate_statistics(**{SMALL}), picky, comm=comm)\n"
        "except island_ris.InputError as error:\n"
        "    print(error)\n"
    )
    done = execute([*mpirun(2), sys.executable, "job.py"], cwd=tmp_path, timeout=60)
    assert done.stdout.count("ZeroDivisionError") == 2


@pytest.mark.parametrize("file", ["random.py", "__main__.py"])
def test_a_designs_file_may_have_any_name(cli, file):
    Path(file).write_text("assert __name__ != '__main__'\ndef mine(*_): return [0.5] * 25")
    stats = island_ris.generate_statistics(**SMALL)
    assert island_ris.solve(stats, f"{file}:mine").phases.tolist() == [0.5] * 25


def test_files_that_are_edited_during_the_job_are_not_imported_in_silence(small):
    Path("late.py").write_text("A = 0.5")
    Path("mine.py").write_text(
        "def mine(*_):\n    open('late.py', 'w').write('A = 1.5')\n"
        "    import late\n    return [late.A] * 25"
    )
    assert "edited during the job" in small("--designs=mine.py:mine", expect=2).err


def test_a_worker_that_outlives_a_killed_job_does_not_hold_its_lock(tmp_path):
    script = (
        "import os, pathlib, sys\n"
        "from island_ris.files.locks import exclusive\n"
        "with exclusive(pathlib.Path('r.nc')):\n"
        "    os._exit(0) if os.fork() else sys.stdin.read()\n"
    )
    with subprocess.Popen(
        [sys.executable, "-c", script], cwd=tmp_path, stdin=subprocess.PIPE
    ) as job:
        assert job.wait() == 0  # the worker lives until its input is closed
        with exclusive(tmp_path / "r.nc"):
            assert (tmp_path / ".r.nc.lock").exists()


def test_a_design_may_add_to_its_own_count():
    def charging(objective, rng):
        objective(phases := np.zeros(objective.elements))
        objective.evaluations += 10
        return phases

    assert island_ris.solve(island_ris.generate_statistics(**SMALL), charging).evaluations == 11
