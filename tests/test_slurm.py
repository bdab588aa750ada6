"""The scripts in slurm/, under a real one-node SLURM on loopback that these tests start."""

import contextlib
import os
import re
import shutil
import socket
import sys
import tempfile
from pathlib import Path

import psutil
import pytest

from tests.support import (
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
pytestmark = pytest.mark.skipif(
    not all(shutil.which(name, path=PATH) for name in NEEDED) or os.geteuid() != 0,
    reason="SLURM is absent: these tests need slurm-wlm and munge, and root to start them",
)
STUDY = [*SMALL_FLAGS, "--islands=4", "--population=8", "--designs=mse,ide"]

CONFIGURATION = """
ClusterName=local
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
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
ReturnToService=2
NodeName={host} NodeAddr=127.0.0.1 CPUs=8 RealMemory=16000
PartitionName=debug Nodes=ALL Default=YES MaxTime=INFINITE State=UP
"""


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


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
        (folder / "slurm.conf").write_text(
            CONFIGURATION.format(host=host, folder=name, ports=ports)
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
    study = [*STUDY, "--realizations=16", "--generations=400"]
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


def test_slurms_own_warning_stops_a_job_until_its_requeues_are_used_up(cluster, tmp_path):
    limits = {"TIME_LIMIT": "3", "WARNING_SECONDS": "175", "MAX_REQUEUES": "0"}
    (job,) = cluster.submit("submit.sh", *STUDY, "--generations=1e6", cwd=tmp_path, env=limits)
    wait_for(lambda: cluster.field(job, "JobState") == {"FAILED"})
    assert "MAX_REQUEUES is reached" in (tmp_path / f"slurm-{job}.out").read_text()


def test_an_array_is_merged_and_plotted_even_after_a_requeue(cluster, cli, tmp_path):
    study, name = [*STUDY, "--realizations=15", "--generations=400"], "a b;$(touch x)'"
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


def test_mistakes_are_refused_before_anything_is_queued(cluster, tmp_path):
    script, options = ROOT / "slurm/submit.sh", {"cwd": tmp_path, "expect": 2}
    assert "did you mean 'ide'" in cluster.run(script, "--designs=idee", **options).stderr
    assert "Set PARTITION and ACCOUNT" in cluster.run(script, env={"ACCOUNT": ""}, **options).stderr


def test_srun_without_mpi_is_refused_once(cluster, tmp_path):
    command = ["srun", "-n3", "--mpi=none", sys.executable, "-m", "island_ris"]
    assert cluster.run(*command, cwd=tmp_path, expect=2).stderr.count("--mpi=pmi2") == 1
