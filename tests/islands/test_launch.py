"""Which processes are ranks, under a real mpirun, and across simulated hosts."""

import os
import shlex
import shutil
import signal
import sys
from pathlib import Path

import pytest

from tests.islands.test_mpi import ALWAYS_SAVING, STUDY
from tests.support import (
    PROGRAM,
    ROOT,
    SMALL_FLAGS,
    assert_same_results,
    execute,
    finish,
    finished_in,
    mpirun,
    started,
    wait_for,
)

QUICK = [*PROGRAM, *SMALL_FLAGS, "--designs=mse", "--realizations=1", "--no-plot"]
RANK = "${PMI_RANK:-$OMPI_COMM_WORLD_RANK}"


def scripted(command, ending):
    """Two ranks of a script, which goes on after the command and so stays its parent."""
    return [*mpirun(2), "bash", "-c", f"{shlex.join(command)} {ending}; exit $?"]


@pytest.mark.parametrize("close_fds", [True, False])
def test_a_subprocess_of_an_mpi_program_runs_alone(tmp_path, close_fds):
    script = f"""
import subprocess
from mpi4py import MPI
if MPI.COMM_WORLD.rank == 1:
    subprocess.run({QUICK}, check=True, close_fds={close_fds})
"""
    assert "ranks: 1," in execute([*mpirun(2), sys.executable, "-c", script], cwd=tmp_path).stderr
    assert finished_in(tmp_path / "results.nc") == {0}


@pytest.mark.slow
def test_ranks_with_different_studies_are_refused_unless_they_work_alone(tmp_path):
    command = scripted(QUICK, f"--output={RANK}.nc")
    assert "ISLAND_RIS_NO_MPI=1" in execute(command, cwd=tmp_path, expect=2).stderr
    execute(command, cwd=tmp_path, env={"ISLAND_RIS_NO_MPI": "1"})
    assert finished_in(tmp_path / "0.nc") == finished_in(tmp_path / "1.nc") == {0}


def test_other_commands_do_their_work_or_say_who_does(tmp_path):
    execute(scripted([*PROGRAM, "scenario", *SMALL_FLAGS], f"--output={RANK}.npz"), cwd=tmp_path)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["0.npz", "1.npz"]
    done = execute([*mpirun(2), *PROGRAM, "presets"])
    assert done.stdout.count("paper-a ") == 1
    assert "process 1 leaves `presets` to process 0" in done.stderr


def test_a_wrapper_script_is_a_rank_that_leaves_no_shared_memory_and_spares_xarray(tmp_path):
    """The memory has no name that a kill could leave, and only rank 0 loads xarray."""
    script = """
import sys
from island_ris.cli.main import main
status = main()
from mpi4py import MPI
mapped = open("/proc/self/maps") if sys.platform == "linux" else ()
assert all("(deleted)" in line for line in mapped if "/mpich_shm" in line)
assert not MPI.COMM_WORLD.rank or not {"xarray", "pandas", "matplotlib"} & set(sys.modules)
sys.exit(status)
"""
    command = scripted([sys.executable, "-c", script, *QUICK[3:]], "")
    assert "ranks: 2," in execute(command, cwd=tmp_path).stderr


def test_the_launch_scripts_save_on_a_hangup_that_would_kill_mpirun(tmp_path):
    script = f'set -eu; source {shlex.quote(str(ROOT))}/launch/on_ranks.sh; on_ranks "$@"'
    command = ["bash", "-c", script, "-", *STUDY[3:], ALWAYS_SAVING, "--generations=1e6"]
    env = {"RANKS": "2", "PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    attended = {"preexec_fn": lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL)}
    with started(command, cwd=tmp_path, env=env, start_new_session=True, **attended) as process:
        wait_for(lambda: list(tmp_path.glob("*.checkpoints/*.checkpoint")))
        os.killpg(process.pid, signal.SIGHUP)  # as a terminal does
        done = finish(process)
    assert done.returncode == 75, done.stderr


@pytest.mark.slow
def test_a_study_stops_on_three_hosts_and_resumes_on_two(tmp_path):
    env = {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}:/usr/sbin"}
    if not shutil.which("ip", path=env["PATH"]) or os.geteuid():
        pytest.skip("simulated hosts need iproute2 and root")
    if execute(["unshare", "--net", "--mount", "true"], expect=None).returncode:
        pytest.skip("this system allows no network namespaces")
    hosts, study = ROOT / ".ci/hosts.sh", [*STUDY, ALWAYS_SAVING, "--resume"]
    assert len(set(execute([hosts, "-n", 3, "hostname"], env=env).stdout.split())) == 3
    with started([hosts, "-n", 3, *study, "--rings=1"], cwd=tmp_path, env=env) as process:
        wait_for(lambda: list(tmp_path.glob("*.checkpoints/*.checkpoint")))
        process.send_signal(signal.SIGUSR1)
        assert (done := finish(process)).returncode == 75, done.stderr
    assert list(tmp_path.glob("*.checkpoints/*.checkpoint"))
    two = env | {"HOSTS": "10.77.0.2,10.77.0.3"}
    assert (
        "warning"
        not in execute([hosts, "-n", 4, *study, "--rings=2"], cwd=tmp_path, env=two).stderr
    )
    execute([*study, "--output=alone.nc"], cwd=tmp_path)
    assert_same_results(tmp_path / "results.nc", tmp_path / "alone.nc")
