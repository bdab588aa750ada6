"""A user's function as a design, and designs added to a study that has results."""

import signal
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import island_ris
from island_ris.islands.signals import StopRequest
from island_ris.search.ide import Ide
from island_ris.study.names import split_designs
from tests import literal
from tests.support import (
    PROGRAM,
    SMALL,
    SMALL_FLAGS,
    arrays_of,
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

MINE = '''import numpy as np

TRIES = 30

def draws(objective, rng):
    return rng.uniform(-np.pi, np.pi, (TRIES, objective.elements)) + np.random.rand()

def best_of(objective, rng):
    """The best of some random vectors."""
    tried = draws(objective, rng)
    values = [objective(each) for each in tried[:10]] + list(objective(tried[10:]))
    objective.value_and_gradient(tried[0])
    objective.stats.weights[:] = 0  # harms no other design
    return tried[np.argmax(values)]
'''
ALL = "--designs=mse,mine.py:best_of,ide"


@pytest.fixture
def mine(tmp_path):
    (tmp_path / "mine.py").write_text(MINE)
    return tmp_path / "mine.py"


def test_a_design_is_counted_recorded_and_judged_like_ours(small, cli, mine):
    assert "best_of" in small(ALL).out
    row = xr.load_dataset("results.nc").sel(design="best_of", realization=1)
    stats = island_ris.generate_statistics("paper", 1, 1, **SMALL)
    truth = literal.sum_throughput(arrays_of(stats), row.phases.values)
    assert row.sum_throughput.item() == pytest.approx(truth, rel=1e-9)
    assert (row.evaluations, *row.convergence_evaluations[[0, -1]]) == (33, 1, 33)
    assert (np.diff(row.convergence) >= 0).all()
    assert row.convergence[0] < row.convergence[-1] == pytest.approx(truth, rel=1e-3)
    mine.write_text("raise SystemExit('reading results runs no code')")
    cli("summary", "results.nc", "--baseline=best_of")
    cli("merge", "results.nc", "--output=copy.nc")
    cli("evaluate", "--help")


def test_designs_added_later_give_the_same_file(small, mine, monkeypatch):
    small(ALL, "--output=whole.nc")
    steps, step = [], Ide.step
    monkeypatch.setattr(Ide, "step", lambda self: (steps.append(1), step(self)))
    for before in "mse,ide", "ide", "mine.py:best_of", "ide,mse":
        small(f"--designs={before}", "--realizations=2")
        steps.clear()
        small(ALL, "--resume")
        assert len(steps) == (10 if "ide" in before else 30), before
        assert Path("results.nc").read_bytes() == Path("whole.nc").read_bytes(), before
        assert not Path("results.nc.checkpoints").exists()
        Path("results.nc").unlink()


def test_a_stop_while_adding_leaves_the_file_and_loses_nothing(small, mine, monkeypatch):
    small(ALL, "--output=whole.nc")
    small("--designs=mse")
    before, steps, step = Path("results.nc").read_bytes(), [], Ide.step
    monkeypatch.setattr(Ide, "step", lambda self: (steps.append(1), step(self)))
    monkeypatch.setattr(StopRequest, "__call__", lambda self: len(steps) == 14)
    small("--designs=mse,ide", "--resume", expect=75)
    assert Path("results.nc").read_bytes() == before
    monkeypatch.setattr(StopRequest, "__call__", lambda self: False)
    small(ALL, "--resume")
    assert len(steps) == 30
    assert_same_results("results.nc", "whole.nc")


def test_a_resume_notices_changed_code_and_only_that(small, mine):
    small(ALL, "--realizations=2")
    mine.write_text(f"# A comment\n{MINE.replace('some', 'a few')}\ndef other(): pass\n")
    small(ALL, "--resume")
    mine.write_text(MINE.replace("TRIES = 30", "TRIES = 40"))
    assert "the design best_of has changed" in small(ALL, "--resume", expect=2).err
    small(ALL, "--output=other.nc")
    assert "Adding best_of" in small(ALL, "--resume", "--redo=best_of").err
    assert_same_results("results.nc", "other.nc")
    assert "now lacks best_of" in small("--designs=mse,ide", "--resume", expect=2).err


@pytest.mark.slow
@pytest.mark.parametrize("indent", ["", "    "])
def test_a_change_in_a_file_that_it_imports_is_noticed(tmp_path, mine, indent):
    lines = ["def helped(objective, rng):", "    return helper.phases(objective.elements)"]
    lines.insert(bool(indent), f"{indent}import helper")
    mine.write_text("\n".join(lines))
    job = [*PROGRAM, *SMALL_FLAGS, "--designs=mine.py:helped", "--resume", "--no-plot"]
    for phase, status in (("0.5", 0), ("1.5", 2)):
        (tmp_path / "helper.py").write_text(f"def phases(n):\n    return [{phase}] * n\n")
        printed = execute(job, cwd=tmp_path, expect=status).stderr
    assert "the design helped has changed" in printed


def test_shards_of_other_code_are_not_merged(small, refused, mine):
    small(ALL, "--shard=0/2", "--output=a.nc")
    mine.write_text(MINE.replace("[:10]", "[:10:1]"))
    small(ALL, "--shard=1/2", "--output=b.nc")
    assert "code of their designs differs" in refused("merge", "a.nc", "b.nc", "--output=c.nc")


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("return [0, 1]", "expected 25 values"),
        ("return [float('nan')] * 25", "nan"),
        ("return [1j] * 25", "complex"),
        ("return None", "returned nothing"),
        ("return 1 / 0", "ZeroDivisionError"),
        ("raise SystemExit(0)", "SystemExit"),
        ("return objective([0.0, 1.0])", "expected (25,)"),
        ("__import__('os')._exit(0)", "os._exit(0)"),
        ("return [0] * 25, [0.5] * 4", "power is full"),
        ("return [0] * 25, [2] * 4", "from 0 to 1"),
    ],
)
def test_a_failure_names_design_realization_and_line(small, mine, body, cause):
    mine.write_text(f"def bad(objective, rng):\n    {body}\n")
    message = small("--designs=mine.py:bad", expect=2).err.splitlines()[-1]
    assert all(part in message for part in ("bad failed in realization 0", cause, "line 2", body))


def test_a_failure_loses_no_finished_work(small, mine, monkeypatch):
    small(ALL, "--output=whole.nc")
    failing = "    calls.append(1)\n    assert len(calls) < 2\n    tried ="
    mine.write_text("calls = []\n" + MINE.replace("    tried =", failing))
    assert "realization 1: AssertionError" in small(ALL, expect=2).err
    assert finished_in("results.nc") == {0}
    steps, step = [], Ide.step
    monkeypatch.setattr(Ide, "step", lambda self: (steps.append(1), step(self)))
    mine.write_text(MINE)
    small(ALL, "--resume", "--redo=best_of")
    assert len(steps) == 10
    assert_same_results("results.nc", "whole.nc")


@pytest.mark.parametrize(
    ("text", "design", "cause"),
    [
        ("", "absent.py:f", "design f: absent.py: no such file"),
        (MINE, "mine.py:bestof", "did you mean 'best_of'"),
        (MINE, "mine.py", "FILE.py:FUNCTION"),
        (MINE, "mine.py:ide", "name of one of our designs"),
        ("def f(:\n", "mine.py:f", "SyntaxError"),
        ("\nimport absent\n", "mine.py:f", "(mine.py, line 2: import absent)"),
    ],
)
def test_code_that_cannot_be_loaded_is_refused_before_any_work(refused, mine, text, design, cause):
    mine.write_text(text)
    assert cause in refused(f"--designs={design}")
    assert not Path("results.nc").exists()


def test_a_study_file_never_makes_code_run(refused, small, mine):
    Path("study.toml").write_text('designs = ["mse", "mine.py:best_of"]')
    assert "--designs mse,mine.py:best_of" in refused("study.toml")
    small("study.toml", "--designs=mse,mine.py:best_of")
    assert finished_in("results.nc") == {0, 1, 2}


def test_a_files_name_may_hold_spaces():
    assert split_designs("mse my work/a b.py:f, ide  c.py:g") == [
        "mse",
        "my work/a b.py:f",
        "ide",
        "c.py:g",
    ]


def test_an_answer_keeps_its_powers_and_is_put_on_the_grid():
    def given(objective, rng):
        return np.full(objective.elements, 3.0), [1, 0.5, 0, 0.25]

    def fixed(objective, rng):
        return np.zeros(objective.elements)

    stats, system = island_ris.generate_statistics(**SMALL), {"power": "optimised", "phase_bits": 1}
    found = island_ris.solve(stats, given, **system)
    assert (found.design, found.powers.tolist(), set(abs(found.phases))) == (
        "given",
        [1, 0.5, 0, 0.25],
        {np.pi},
    )
    best = island_ris.solve(stats, "mse", **system).powers
    assert island_ris.solve(stats, fixed, **system).powers.tolist() == best.tolist()


JOB = [*PROGRAM, *SMALL_FLAGS, "--islands=3", "--generations=10", "--realizations=9", "--no-plot"]
JOB += ["--population=8"]


@pytest.mark.parametrize("rings", [1, pytest.param(3, marks=pytest.mark.slow)])
@pytest.mark.slow
def test_the_same_bits_on_any_ranks_and_a_failure_ends_them_all(small, mine, tmp_path, rings):
    small(*JOB[3:], ALL, "--output=alone.nc")
    job = [*mpirun(3), *JOB, f"--rings={rings}", "--resume"]
    failing = "    assert rng.bit_generator.seed_seq.spawn_key[0] != 5\n    tried ="
    mine.write_text(MINE.replace("    tried =", failing))
    printed = execute([*job, ALL], cwd=tmp_path, expect=2).stderr
    assert printed.count("best_of failed in realization 5") == 1
    assert "Traceback" not in printed
    mine.write_text(MINE)
    execute([*job, ALL, "--redo=best_of"], cwd=tmp_path)
    assert_same_results("alone.nc", "results.nc")


@pytest.mark.slow
@pytest.mark.parametrize("ending", [signal.SIGKILL, signal.SIGUSR1])
def test_a_kill_while_adding_loses_nothing(small, mine, tmp_path, ending):
    mine.write_text(MINE.replace("    tried =", "    __import__('time').sleep(0.3)\n    tried ="))
    small(*JOB[3:], ALL, "--output=alone.nc")
    small(*JOB[3:], "--designs=mse,ide")
    before, job = Path("results.nc").read_bytes(), [*mpirun(2), *JOB, ALL, "--resume"]
    with started(job, cwd=tmp_path) as process:
        wait_for(lambda: any(map(finished_in, tmp_path.glob("results.nc.checkpoints/draft-*.nc"))))
        ranks = ranks_of(process)
        kill(ranks) if ending == signal.SIGKILL else ranks[0].send_signal(ending)
        assert finish(process).returncode != 0
    assert Path("results.nc").read_bytes() == before
    assert "Resuming with 0 " not in execute(job, cwd=tmp_path).stderr
    assert_same_results("alone.nc", "results.nc")


@pytest.mark.slow
def test_run_study_on_a_communicator(tmp_path, mine):
    script = f"""
import island_ris, xarray as xr
from mpi4py import MPI
from mine import best_of
study = dict(designs=["ide", best_of], islands=2, generations=5, realizations=3, sweep={{"decoding": ["equal", "lsfd"]}}, **{SMALL})
xr.testing.assert_identical(island_ris.run_study(comm=MPI.COMM_WORLD, **study), island_ris.run_study(**study))
try:
    island_ris.run_study(comm=MPI.COMM_WORLD, **study | {{"designs": {{"bad": lambda *_: 1}}}})
except island_ris.InputError as error:
    print(error)
"""  # noqa: E501
    (tmp_path / "job.py").write_text(script)
    done = execute(
        [*mpirun(2), sys.executable, "-m", "mpi4py", "job.py"],
        cwd=tmp_path,
        env={"TMPDIR": str(tmp_path)},
    )
    assert done.stdout.count("bad failed in realization") == 2
