"""Whole jobs under a real mpirun. KILLS sets the number of SIGKILL trials."""

import contextlib
import os
import random
import re
import shlex
import signal
import sys
import time

import psutil
import pytest
import xarray as xr

from benchmarks.stopping import peak_megabytes
from island_ris.cli.main import main
from island_ris.files.results.reader import ResultReader
from tests.hardware.networks import KINDS
from tests.support import (
    PROGRAM,
    ROOT,
    SMALL_FLAGS,
    assert_same_results,
    execute,
    finish,
    finished_in,
    kill,
    mpirun,
    ranks_of,
    started,
    wait_for,
)

STUDY = [
    *PROGRAM,
    *SMALL_FLAGS,
    *("--islands=4", "--population=8", "--generations=30", "--migration-interval=7"),
    *("--realizations=7", "--designs=random,ide,memetic", "--no-plot"),
]
SLOW = pytest.mark.slow
ALWAYS_SAVING = "--set=checkpoint_seconds=0.02"


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unbroken")
    with contextlib.chdir(folder):
        assert main([*STUDY[3:], ALWAYS_SAVING]) == 0
    return folder / "results.nc"


def job(ranks, *words):
    return [*mpirun(ranks), *STUDY, ALWAYS_SAVING, *words]


def test_the_tests_on_real_ranks():
    words = ["-m", "mpi4py", "-m", "pytest", "-xq", "-m", "mpi", "--with-mpi", "--color=no"]
    words += ["-p", "no:cacheprovider", "-p", "pytest_mpi", "tests/islands/test_islands.py"]
    env = {"MPIR_CVAR_CH4_CMA_ENABLE": "0", "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    printed = execute([*mpirun(3), sys.executable, *words], cwd=ROOT, env=env).stdout
    assert len(re.findall(r"\d+ passed, \d+ deselected in", printed)) == 3  # and none skipped


@pytest.mark.parametrize(
    ("ranks", "rings"),
    [(3, 0)]
    + [
        pytest.param(*each, marks=SLOW) for each in [(1, 0), (2, 1), (3, 1), (4, 1), (8, 2), (9, 3)]
    ],
)
def test_results_do_not_depend_on_the_ranks(unbroken, tmp_path, ranks, rings):
    done = execute(job(ranks, f"--rings={rings}"), cwd=tmp_path)
    assert_same_results(unbroken, tmp_path / "results.nc")
    assert done.stdout.count("sum throughput") == 1
    assert [path.name for path in tmp_path.iterdir()] == ["results.nc"]


@SLOW
@pytest.mark.parametrize("network", ["--set=scenario=hotspot", "--set=surfaces=[]"])
def test_the_downlink_has_the_same_bits_on_any_ranks_and_after_a_stop(tmp_path, network):
    flags = [network, "--link=downlink", "--set=clustering=dynamic", "--power=optimised"]
    if "surfaces" in network:  # nothing is searched, so it takes more to stop it half-way
        flags += ["--realizations=60", "--designs=memetic"]
    whole, path = tmp_path / "one.nc", tmp_path / "results.nc"
    execute(job(1, *flags, "--output=one.nc"), cwd=tmp_path)
    execute(job(3, *flags, "--rings=1", "--output=three.nc"), cwd=tmp_path)
    assert_same_results(whole, tmp_path / "three.nc")
    with started(job(2, *flags), cwd=tmp_path) as process:
        wait_for(lambda: list(tmp_path.glob("*.checkpoints/*.checkpoint")) or finished_in(path))
        process.send_signal(signal.SIGUSR1)
        assert finish(process).returncode == 75
    assert finished_in(path) < finished_in(whole)
    execute(job(3, *flags, "--resume"), cwd=tmp_path)
    assert_same_results(whole, path)


@SLOW
@pytest.mark.parametrize("kind", KINDS)
def test_each_hardware_has_the_same_bits_on_any_ranks_and_after_a_kill(tmp_path, kind):
    settings = KINDS[kind] | {"scenario": "hotspot", "two_sided": "true", "emi_dbm": -60}
    settings |= {"surfaces": "[{position = [15, 15], facing_deg = 0}]", "failed_share": 0.1}
    settings |= {"link": "downlink" if kind in ("active", "coupled") else "uplink"}
    flags = [*(f"--set={name}={value}" for name, value in settings.items()), "--realizations=4"]
    whole, path = tmp_path / "one.nc", tmp_path / "results.nc"
    execute(job(1, *flags, "--output=one.nc"), cwd=tmp_path)
    with started(job(3, *flags, "--rings=1"), cwd=tmp_path) as process:
        wait_for(lambda: finished_in(path) and list(tmp_path.glob("*.checkpoints/*.checkpoint")))
        kill([*ranks_of(process), psutil.Process(process.pid)])
        finish(process)
    assert len(finished_in(path)) < 4
    execute(job(2, *flags, "--resume"), cwd=tmp_path)
    assert_same_results(whole, path)


@SLOW
def test_each_rank_is_an_island_and_a_resumed_study_keeps_their_number(unbroken, tmp_path):
    unset = [word for word in (*STUDY, ALWAYS_SAVING) if word != "--islands=4"]
    assert "rings: 1" in execute([*mpirun(4), *unset, "--realizations=2"], cwd=tmp_path).stderr
    execute([*mpirun(3), *unset, "--resume"], cwd=tmp_path)
    assert_same_results(unbroken, tmp_path / "results.nc")


@pytest.mark.parametrize(
    ("number", "target", "size", "rings"),
    [
        (signal.SIGUSR1, "launcher", 3, 1),
        pytest.param(signal.SIGTERM, "all ranks", 4, 2, marks=SLOW),
        pytest.param(signal.SIGINT, "one rank", 4, 2, marks=SLOW),
    ],
)
def test_a_signal_stops_all_ranks_and_the_printed_command_resumes(
    unbroken, tmp_path, number, target, size, rings
):
    with started(job(size, f"--rings={rings}", "--overwrite"), cwd=tmp_path) as process:
        wait_for(lambda: list(tmp_path.glob("*.checkpoints/*.checkpoint")))
        ranks = ranks_of(process)
        for each in {"launcher": [process], "all ranks": ranks, "one rank": ranks[-1:]}[target]:
            each.send_signal(number)
        done = finish(process)
    assert done.returncode == 75, done.stderr
    assert len(finished_in(tmp_path / "results.nc")) < 7
    assert list(tmp_path.glob("*.checkpoints/*.checkpoint"))

    (line,) = [line for line in done.stderr.splitlines() if "Continue with: " in line]
    resume = shlex.split(line.partition("Continue with: ")[2])
    assert resume[:3] == ["mpirun", "-n", str(size)]
    assert "warning" not in execute([*mpirun(size - 1), *resume[3:]], cwd=tmp_path).stderr
    assert_same_results(unbroken, tmp_path / "results.nc")


@SLOW
@pytest.mark.skipif(sys.platform != "linux", reason="the peaks are read in Linux's unit")
def test_resuming_a_wide_ring_needs_no_more_memory_than_saving_it():
    saving, resuming = peak_megabytes(ranks=4, islands=160)
    assert all(now <= 1.1 * before for before, now in zip(saving, resuming, strict=True))


@SLOW
@pytest.mark.parametrize("trial", range(int(os.environ.get("KILLS", "4"))))
def test_sigkill_loses_nothing(unbroken, tmp_path, trial):
    chance, results = random.Random(trial), tmp_path / "results.nc"
    ranks, moment = chance.randint(2, 5), chance.randint(0, 6)
    with started(job(ranks, f"--rings={chance.randint(1, 3)}"), cwd=tmp_path) as process:
        wait_for(lambda: any(tmp_path.iterdir()) and len(finished_in(results)) >= moment)
        time.sleep(chance.uniform(0, 0.15))
        before, victims = finished_in(results), ranks_of(process)
        kill(victims if trial % 2 else chance.sample(victims, min(1, len(victims))))
        finish(process, timeout=60)
    assert not psutil.wait_procs(victims, timeout=30)[1] or all(
        each.status() == psutil.STATUS_ZOMBIE for each in victims if each.is_running()
    )
    assert before <= finished_in(results)
    if results.exists():
        with ResultReader(results) as reader:
            assert reader.intact.all()
    assert "warning" not in execute(job(chance.randint(1, 4), "--resume"), cwd=tmp_path).stderr
    assert_same_results(unbroken, results)


@pytest.mark.parametrize(("rank", "ranks"), [(0, 2), (2, 3)])
def test_a_failure_on_any_rank_ends_the_job_with_its_cause(tmp_path, rank, ranks):
    script = f"""
import sys
from mpi4py import MPI
from island_ris.cli.main import main
from island_ris.search.ide import Ide
if MPI.COMM_WORLD.rank == {rank}:
    Ide.step = lambda self: 1 / 0
sys.exit(main())
"""
    command = [*mpirun(ranks), sys.executable, "-c", script, *STUDY[3:], "--rings=1"]
    done = execute(command, cwd=tmp_path, expect=1, timeout=60)
    assert f"failed on rank {rank}: ZeroDivisionError" in done.stderr


def test_bad_input_is_refused_once_and_every_rank_knows(tmp_path):
    script = """
import sys
from island_ris.cli.main import main
assert main(["--population=2"]) == main(["--popluation=9"]) == 2
sys.exit(main())
"""
    command = [*mpirun(3), sys.executable, "-c", script, "--statistics=none.npz"]
    done = execute(command, cwd=tmp_path, expect=2)
    refusals = re.findall("island-ris: error.*", done.stderr)
    for refusal, cause in zip(refusals, ("population is 2", "popluation", "none.npz"), strict=True):
        assert cause in refusal
    assert "Traceback" not in done.stderr
    assert not list(tmp_path.iterdir())


def test_a_second_job_on_the_same_output_is_refused(tmp_path, refused):
    endless = [*STUDY, "--generations=1e6", "--resume"]
    with started(endless, cwd=tmp_path) as process:
        wait_for((tmp_path / "results.nc").exists)
        assert "another job is writing it" in refused(*endless[3:])
        process.terminate()
        assert finish(process).returncode == 75
    assert xr.load_dataset(tmp_path / "results.nc").sizes["realization"] == 0


def test_copies_of_rank_zero_are_refused_by_the_first_on_a_host(tmp_path):
    copies = {"SLURM_STEP_NUM_TASKS": "4"}
    done = execute(STUDY, cwd=tmp_path, env=copies, expect=2)
    assert "started 4 processes, but each is rank 0" in done.stderr
    assert "--mpi=pmi2" in done.stderr
    assert "error" not in execute(STUDY, cwd=tmp_path, env=copies | {"SLURM_LOCALID": "1"}).stderr
    assert not list(tmp_path.iterdir())


def test_a_missing_mpi_library_matters_only_under_a_launcher(tmp_path):
    missing = {"MPI4PY_LIBMPI": str(tmp_path / "libmpi.so"), "SLURM_NTASKS": "8"}
    done = execute(STUDY, cwd=tmp_path, env=missing | {"PMI_SIZE": "2"}, expect=2)
    assert "pip install mpich" in done.stderr
    execute([*STUDY, "--realizations=1", "--designs=mse"], cwd=tmp_path, env=missing)


def test_a_rank_has_one_blas_thread_unless_more_are_asked_for():
    script = """
from island_ris.cli.threads import prefer_one_thread
prefer_one_thread()
import numpy, threadpoolctl, os
threads = [pool["num_threads"] for pool in threadpoolctl.threadpool_info()]
print(os.environ["OPENBLAS_NUM_THREADS"], max(threads, default=1))
"""
    unset = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "")
    command = [sys.executable, "-c", script]
    assert execute(command, env=unset).stdout.split() == ["1", "1"]
    assert execute(command, env=unset | {"MKL_NUM_THREADS": "1"}).stdout.split() == ["1", "1"]
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        assert execute(command, env=unset | {name: "2"}).stdout.split()[0] == "2"
