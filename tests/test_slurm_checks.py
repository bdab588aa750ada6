"""What the scripts in slurm/ check before they queue. Here sbatch only repeats its arguments."""

import os
import sys

import pytest

from tests.support import ROOT, SMALL_FLAGS, execute


@pytest.fixture
def submit(tmp_path):
    (tmp_path / "sbatch").write_text('#!/bin/sh\necho "$@" $(env | grep -E "^(SLURM|PMI)_")\n')
    (tmp_path / "sbatch").chmod(0o755)
    site = {"PARTITION": "p", "ACCOUNT": "a", "PATH": f"{tmp_path}:{os.environ['PATH']}"}

    def run(*words, python="true", expect=0, **settings):
        env = site | settings | {"ISLAND_RIS_PYTHON": python}
        return execute([ROOT / "slurm/submit.sh", *words], cwd=tmp_path, env=env, expect=expect)

    return run


@pytest.mark.parametrize(
    ("limit", "warning"),
    [
        ("3", 45),
        ("1:30", 30),
        ("00:08:00", 120),
        ("0-0:09", 135),
        ("0-00:01:01", 30),
        ("1-0", 180),
        ("04:00:00", 180),
        ("0", 180),
        ("UNLIMITED", 180),
    ],
)
def test_the_warning_fits_the_time_limit(submit, limit, warning):
    assert f"--signal=B:USR1@{warning} " in submit(TIME_LIMIT=limit).stdout


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"TIME_LIMIT": "3", "WARNING_SECONDS": "180"}, "no time to work"),
        ({"TIME_LIMIT": "4", "WARNING_SECONDS": "180"}, "no time to work"),
        ({"TIME_LIMIT": "1"}, "no time to work"),
        ({"TIME_LIMIT": "4h"}, "TIME_LIMIT is '4h'"),
        ({"WARNING_SECONDS": "70000"}, "0 to 65535"),
        ({"NODES": "x[$(touch x)]"}, "NODES is"),
        ({"MEMORY_PER_TASK": "1.5G"}, "MEMORY_PER_TASK is"),
    ],
)
def test_unusable_settings_are_refused(submit, settings, cause):
    (line,) = submit(expect=2, **settings).stderr.splitlines()
    assert cause in line


def test_mistakes_are_refused_before_anything_is_queued(submit):
    done = submit("--designs=idee", python=sys.executable, expect=2)
    assert ("did you mean 'ide'" in done.stderr, "--signal" in done.stdout) == (True, False)
    assert "Set PARTITION and ACCOUNT" in submit(ACCOUNT="", expect=2).stderr


def test_the_check_sees_the_ranks_and_memory_of_the_job(submit):
    study, real = [*SMALL_FLAGS, "--designs=mse"], {"python": sys.executable, "expect": 2}
    assert "1,024 ×" in submit(*study, "--generations=1e6", NODES="32", **real).stderr
    assert "there is 0.031 GB" in submit(*study, MEMORY_PER_TASK="30M", **real).stderr


def test_a_job_inherits_nothing_of_the_allocation_that_submits_it(submit):
    outer = {"SLURM_JOB_ID": "7", "SLURM_MEM_PER_NODE": "2048", "PMI_RANK": "0"}
    words = submit(SLURM_CONF="site.conf", **outer).stdout.split()
    assert [word for word in words if word.startswith(("SLURM_", "PMI_"))] == [
        "SLURM_CONF=site.conf"
    ]
