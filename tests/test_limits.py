"""The memory that a process may use."""

import os

import psutil
import pytest

from island_ris import limits


@pytest.fixture(autouse=True)
def no_limits(monkeypatch, tmp_path):
    for name in [name for name in os.environ if name.startswith("SLURM_")]:
        monkeypatch.delenv(name)
    monkeypatch.setattr(limits, "_OWN_CGROUPS", tmp_path / "own")
    monkeypatch.setattr(limits, "_CGROUPS", tmp_path)
    monkeypatch.setattr(limits, "_machines_memory", limits._machines_memory.__wrapped__)


@pytest.mark.parametrize(
    ("variables", "megabytes"),
    [
        ("MEM_PER_NODE=300", 300),
        ("MEM_PER_CPU=100", 100),
        ("MEM_PER_CPU=100 CPUS_ON_NODE=4", 400),
        ("MEM_PER_CPU=100 JOB_CPUS_PER_NODE=3(x2)", 300),
        ("MEM_PER_CPU=100 CPUS_ON_NODE=8 STEP_TASKS_PER_NODE=4", 200),
        ("MEM_PER_NODE=600 STEP_TASKS_PER_NODE=4(x2),3 NODEID=1", 150),
        ("MEM_PER_NODE=600 STEP_TASKS_PER_NODE=4(x2),3 NODEID=2", 200),
        ("MEM_PER_NODE=600 STEP_TASKS_PER_NODE=4 PTY_PORT=1", 600),
    ],
)
def test_a_rank_has_its_share_of_what_slurm_grants(monkeypatch, variables, megabytes):
    for assignment in variables.split():
        monkeypatch.setenv(*f"SLURM_{assignment}".split("="))
    assert limits.memory_size() == megabytes * 2**20


@pytest.mark.parametrize("megabytes", ["0", "1"])
def test_without_a_limit_it_is_the_machines(monkeypatch, megabytes):
    monkeypatch.setenv("SLURM_MEM_PER_NODE", megabytes)
    assert limits.memory_size() == psutil.virtual_memory().total


@pytest.mark.parametrize(
    ("own", "files"),
    [
        ("0::/job/step/task", {"job/memory.max": 5000, "job/step/memory.max": "max"}),
        ("0::/", {"memory.max": 5000}),
        ("3:cpu:/x\n4:memory:/job/step\n0::/", {"memory/job/memory.limit_in_bytes": 5000}),
        ("4:memory:/docker/unseen", {"memory/memory.limit_in_bytes": 5000}),
    ],
)
def test_a_limit_on_any_enclosing_cgroup_counts(tmp_path, own, files):
    for name, text in (files | {"own": own}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    assert limits.memory_size() == 5000
