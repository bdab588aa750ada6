"""The scripts in slurm/, under a real one-node SLURM on loopback that these tests start."""

import contextlib
import os
import pty
import re
import secrets
import shlex
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil
import pytest

from tests.support import (
    PROGRAM,
    ROOT,
    SMALL_FLAGS,
    assert_same_results,
    execute,
    finished_in,
    kill,
    wait_for,
)

PATH = f"{os.environ['PATH']}:/usr/sbin"
NEEDED = ("slurmctld", "slurmd", "munged", "sbatch")
pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(
        not all(shutil.which(name, path=PATH) for name in NEEDED) or os.geteuid() != 0,
        reason="SLURM is absent: these tests need slurm-wlm and munge, and root to start them",
    ),
]
STUDY = [*SMALL_FLAGS, "--islands=4", "--population=8", "--designs=mse,ide"]
QUICK = [*STUDY, "--realizations=2", "--generations=3", "--no-plot"]
ENDLESS = [*STUDY, "--generations=1e6"]

CONFIGURATION = """
ClusterName=local
FirstJobId={first_job}
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthInfo=socket={folder}/munge.sock,cred_expire=5
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
SlurmctldLogFile={folder}/slurmctld.log
SlurmdLogFile={folder}/slurmd.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
PreemptType=preempt/partition_prio
PreemptMode=REQUEUE
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
ReturnToService=2
NodeName={host} NodeAddr=127.0.0.1 CPUs=8 RealMemory=16000
PartitionName=debug Nodes=ALL Default=YES MaxTime=INFINITE State=UP PriorityTier=1 GraceTime=60
PartitionName=urgent Nodes=ALL State=UP PriorityTier=9
"""


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def log_of(job, folder):
    path = folder / f"slurm-{job}.out"
    return path.read_text() if path.exists() else ""


class Cluster:
    def __init__(self, folder):
        self.env = {
            "PATH": PATH,
            "SLURM_CONF": f"{folder}/slurm.conf",
            "ISLAND_RIS_PYTHON": sys.executable,
            "PARTITION": "debug",
            "ACCOUNT": "tests",
            "NODES": "1",
            "TASKS_PER_NODE": "2",
            "TIME_LIMIT": "30",
        }

    def run(self, *command, env=None, **options):
        return execute(command, env=self.env | (env or {}), **options)

    def submit(self, script, *words, **options):
        return self.run(ROOT / "slurm" / script, *words, **options).stdout.split()

    def field(self, job, name):
        return set(re.findall(rf"\b{name}=(\S+)", self.run("scontrol", "show", "job", job).stdout))

    def searching(self, folder, **options):
        """Submit an endless study, and return its number once its ranks are at work."""
        (job,) = self.submit("submit.sh", *ENDLESS, cwd=folder, **options)
        wait_for(lambda: "via RIS" in log_of(job, folder))
        time.sleep(2)
        return job

    def cancel(self, job):
        self.run("scancel", job)
        wait_for(lambda: not self.run("squeue", "-h", "-j", job).stdout.strip())

    def complete(self, job, folder):
        wait_for(lambda: not self.run("squeue", "-h", "-j", job).stdout.strip(), timeout=240)
        logs = "".join(path.read_text() for path in folder.glob("slurm-*.out"))
        assert self.field(job, "JobState") == {"COMPLETED"}, logs
        return logs


@pytest.fixture(scope="module")
def cluster():
    with tempfile.TemporaryDirectory(dir="/tmp", ignore_cleanup_errors=True) as name:
        folder, local = Path(name), Cluster(name)
        folder.chmod(0o755)
        (folder / "state").mkdir()
        (folder / "spool").mkdir()
        host, ports = socket.gethostname().split(".")[0], (free_port(), free_port())
        # MPICH names shared memory after the job, so avoid the numbers of any earlier cluster.
        first_job = 1000 * (1 + secrets.randbelow(60_000))
        (folder / "slurm.conf").write_text(
            CONFIGURATION.format(host=host, folder=name, ports=ports, first_job=first_job)
        )
        try:
            local.run("mungekey", "-c", "-k", folder / "munge.key")
            files = [f"--{kind}-file={name}/munged.{kind}" for kind in ("pid", "log", "seed")]
            local.run(
                "munged", f"--key-file={name}/munge.key", f"--socket={name}/munge.sock", *files
            )
            local.run("slurmctld")
            local.run("slurmd")
            wait_for(lambda: "idle" in local.run("sinfo", "-h", "-o", "%t", expect=None).stdout)
            yield local
            local.run("scancel", "--partition=debug")
            wait_for(lambda: not local.run("squeue", "-h").stdout)
        finally:
            for pid_file in folder.glob("*.pid"):
                with contextlib.suppress(psutil.NoSuchProcess):
                    kill([psutil.Process(int(pid_file.read_text()))])


def test_a_job_saves_before_its_limit_requeues_and_finishes(cluster, cli, tmp_path):
    study = [*STUDY, "--realizations=16", "--generations=200"]
    (job,) = cluster.submit("submit.sh", *study, "--output=job.nc", cwd=tmp_path)
    wait_for(lambda: finished_in(tmp_path / "job.nc"))
    cluster.run("scancel", "--batch", "--signal=USR1", job)  # what --signal does, but sooner
    logs = cluster.complete(job, tmp_path)
    assert cluster.field(job, "Restarts") == {"1"}
    assert "Stopped, with all work saved" in logs
    assert "Resuming with" in logs
    cli(*study, "--no-plot")
    assert_same_results("job.nc", "results.nc")
    assert (tmp_path / "job_cdf.png").exists()


def test_place_runs_as_a_job(cluster, cli, tmp_path):
    study = ["place", "--preset=campus", "--choose=2", "--elements=4", "--realizations=2"]
    study += ["--set=aps=2", "--set=users=2", "--set=training_drops=4", "--generations=4"]
    (job,) = cluster.submit("submit.sh", *study, "--output=job.toml", cwd=tmp_path)
    logs = cluster.complete(job, tmp_path)
    assert "ranks: 2" in logs
    assert cli(*study, "--no-plot").out in logs
    assert (tmp_path / "job.png").exists()


def test_slurms_own_warning_stops_a_job_until_its_requeues_are_used_up(cluster, tmp_path):
    limits = {"TIME_LIMIT": "3", "WARNING_SECONDS": "175", "MAX_REQUEUES": "0"}
    (job,) = cluster.submit("submit.sh", *STUDY, "--generations=1e6", cwd=tmp_path, env=limits)
    wait_for(lambda: cluster.field(job, "JobState") == {"FAILED"})
    assert "MAX_REQUEUES is reached" in (tmp_path / f"slurm-{job}.out").read_text()


def test_an_array_is_merged_and_plotted_even_after_a_requeue(cluster, cli, tmp_path):
    study, name = [*STUDY, "--realizations=15", "--generations=200"], "a b;$(touch x)'"
    array, gather = cluster.submit("submit_array.sh", 2, f"{name}.nc", *study, cwd=tmp_path)
    wait_for(lambda: finished_in(tmp_path / f"{name}.shards/shard-1.nc"))
    cluster.run("scancel", "--batch", "--signal=USR1", f"{array}_1")
    assert "requeueing" in cluster.complete(gather, tmp_path)
    assert (cluster.field(f"{array}_0", "Restarts"), cluster.field(f"{array}_1", "Restarts")) == (
        {"0"},
        {"1"},
    )
    cli(*study, "--no-plot")
    assert_same_results(f"{name}.nc", "results.nc")
    assert (tmp_path / f"{name}_cdf.pdf").exists()
    assert not (tmp_path / "x").exists()


def test_the_papers_panels_are_submitted_and_drawn(cluster, tmp_path):
    tiny = [*SMALL_FLAGS, "--realizations=2", "--generations=3"]
    for job in cluster.submit("paper.sh", "out", *tiny, cwd=tmp_path):
        cluster.complete(job, tmp_path)
    assert len(list(tmp_path.glob("out/panel-[abcd].pdf"))) == 4


def test_a_job_that_is_preempted_with_a_grace_time_saves_and_returns(cluster, tmp_path):
    job = cluster.searching(tmp_path)
    cluster.run("sbatch", "--partition=urgent", "-n8", "--mem=1G", "--wrap=true", cwd=tmp_path)
    wait_for(lambda: "Resuming" in log_of(job, tmp_path))
    assert "all work saved" in log_of(job, tmp_path)
    time.sleep(2)
    cluster.run("scancel", "--signal=TERM", job)  # a user's own stop is no preemption
    wait_for(lambda: cluster.field(job, "JobState") == {"FAILED"})
    assert cluster.field(job, "Restarts") == {"1"}


def test_a_killed_job_starts_again_and_a_cancelled_one_saves(cluster, tmp_path):
    job = cluster.searching(tmp_path)
    ranks = [p for p in psutil.process_iter(["cwd", "cmdline"]) if p.info["cwd"] == str(tmp_path)]
    ranks = [rank for rank in ranks if rank.info["cmdline"][:3] == PROGRAM]
    assert len(ranks) == 2
    for rank in ranks:
        rank.suspend()
    cluster.run("scontrol", "requeue", job)
    kill(ranks)
    wait_for(lambda: "Resuming" in log_of(job, tmp_path))
    assert f"{job}.1" in cluster.run("squeue", "--steps", "-h", "-o%i", "-j", job).stdout.split()
    time.sleep(2)
    shutil.rmtree(tmp_path / "results.nc.checkpoints", ignore_errors=True)
    cluster.cancel(job)
    assert list(tmp_path.glob("*.checkpoints/*.checkpoint")), log_of(job, tmp_path)
    assert (cluster.field(job, "JobState"), cluster.field(job, "Restarts")) == (
        {"CANCELLED"},
        {"1"},
    )


@pytest.mark.parametrize(
    ("protocol", "shell"), [("none", "bash inside.sh"), ("pmi2", "bash --norc")]
)
def test_an_interactive_step_runs_and_submits(cluster, tmp_path, protocol, shell):
    alone, submit = [*PROGRAM, *QUICK], [str(ROOT / "slurm/submit.sh"), *QUICK, "--output=job.nc"]
    ranks = ["srun", "--overlap", "--mpi=pmi2", "-n2", "timeout", "99", *alone, "--output=step.nc"]
    (tmp_path / "inside.sh").write_text(
        f'[ "$SLURM_PROCID" = 0 ] || exit 0\n{shlex.join(alone)} 2>alone &&'
        f" {shlex.join(ranks)} 2>step && {shlex.join(submit)} >job\nexit\n"
    )
    keyboard, terminal = pty.openpty()
    os.write(keyboard, b"source inside.sh\n")
    step = ["srun", "-n3", "--mem=3G", f"--mpi={protocol}", "--pty", *shell.split()]
    options = {"cwd": tmp_path, "env": os.environ | cluster.env, "timeout": 180}
    done = subprocess.run(step, stdin=terminal, stdout=terminal, stderr=subprocess.PIPE, **options)
    os.close(keyboard)
    os.close(terminal)
    assert "ranks: 1," in (tmp_path / "alone").read_text()
    assert "ranks: 2," in (tmp_path / "step").read_text()
    assert done.returncode == 0, done.stderr
    cluster.complete((tmp_path / "job").read_text().strip(), tmp_path)


def test_a_rank_sees_its_share_of_the_memory(cluster):
    script = "from island_ris.limits import memory_size; print(memory_size() >> 20)"
    step = ["srun", "-n2", "-c2", "--mem-per-cpu=300M", sys.executable, "-c", script]
    assert min(map(int, cluster.run(*step).stdout.split())) == 600
    assert cluster.run("salloc", *step[1:4], *step).stdout.split() == ["600", "600"]


def test_srun_without_mpi_is_refused_once(cluster, tmp_path):
    command = ["srun", "-n3", "--mpi=none", sys.executable, "-m", "island_ris"]
    assert cluster.run(*command, cwd=tmp_path, expect=2).stderr.count("--mpi=pmi2") == 1
