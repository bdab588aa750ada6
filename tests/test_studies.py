"""Whole studies from Python."""

import os
import signal
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import island_ris
from island_ris import InputError, run_study
from tests import general
from tests.networks import planar_network
from tests.support import PROGRAM, SMALL, assert_same_results, execute, finished_in, mpirun

TINY = SMALL | {"realizations": 3, "generations": 10, "population": 8}


def test_it_gives_what_the_command_gives_and_leaves_no_file(small, capsys):
    results = run_study(sweep={"phase_bits": range(2, 0, -1)}, **TINY)
    assert "3/3" in capsys.readouterr().err
    assert os.listdir() == []  # noqa: PTH208
    small("--sweep=phase_bits=2,1")
    xr.testing.assert_identical(results, island_ris.load_results("results_*.nc"))
    assert results.phase_bits.values.tolist() == [1, 2]


@pytest.fixture
def interruptible():
    """A shell starts its background jobs with Ctrl-C ignored, which run_study respects."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def test_files_are_kept_where_named_and_an_interrupt_saves(tmp_path, interruptible):
    calls = []

    def zeros(objective, rng):
        calls.append(1)
        if len(calls) == 2:
            signal.raise_signal(signal.SIGINT)
        return np.zeros(objective.elements)

    study = TINY | {"designs": ["mse", zeros], "output": tmp_path / "a.nc", "progress": False}
    with pytest.raises(KeyboardInterrupt), pytest.warns(UserWarning, match="resume=True"):
        run_study(**study)
    assert finished_in(tmp_path / "a.nc") == {0}  # the signal may have cut the second short
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    with pytest.raises(InputError, match="already exists"):
        run_study(**study)
    values = run_study(**study, resume=True).sum_throughput
    assert (len(calls), values.sel(design="zeros").values.tolist()) == (
        5,  # with one to check the file
        values.sel(design="mse").values.tolist(),
    )


def test_a_designs_exception_keeps_its_traceback(tmp_path):
    with pytest.raises(InputError, match="half failed in realization 0") as caught:
        run_study(designs={"half": lambda objective, rng: 1 / 0}, output=tmp_path / "a.nc", **SMALL)
    assert isinstance(caught.value.__cause__, ZeroDivisionError)


def test_a_file_of_many_realizations_is_a_study(tmp_path):
    arrays = planar_network(2, 3)
    gains = arrays["beta"] * np.array([1, 2, 4])[:, None, None]
    np.savez(tmp_path / "drops.npz", **arrays | {"beta": gains})
    system = {"decoding": "lsfd", "power": "optimised", "objective": "proportional"}
    results = run_study(statistics=[tmp_path / "drops.npz"], designs="random", **system)
    assert dict(results.phases.sizes) == {"realization": 3, "design": 1, "element": 40}
    for beta, (_, row) in zip(gains, results.squeeze("design").groupby("realization"), strict=True):
        row = row.squeeze()
        rates = general.user_throughput(
            arrays | {"beta": beta}, row.phases.values, row.powers.values, "lsfd"
        )
        np.testing.assert_allclose(row.user_throughput, rates, rtol=1e-9)
        assert row.objective.item() == pytest.approx(np.exp(np.log(rates).mean()))


WIDER = [
    *(
        "--set=scenario=campus",
        "--set=aps=4",
        "--set=users=4",
        "--set=pilot_length=2",
        "--elements=20",
    ),
    *("--islands=3", "--generations=12", "--population=6", "--set=memetic_population=4"),
    *("--realizations=2", "--designs=no-ris,ide,memetic", "--no-plot"),
]


@pytest.mark.parametrize(
    "system",
    [
        pytest.param("lsfd optimised max-min 0 greedy", marks=pytest.mark.slow),
        pytest.param("equal optimised proportional 1 cyclic", marks=pytest.mark.slow),
        "lsfd full sum 0 cyclic",
    ],
)
def test_the_wider_model_gives_the_same_bits_on_a_wide_ring_and_after_stops(
    cli, monkeypatch, system
):
    from island_ris.islands.ring import Ring
    from island_ris.islands.signals import StopRequest

    names = ("decoding", "power", "objective", "phase_bits", "pilot_assignment")
    study = [*WIDER, *(f"--set={n}={v}" for n, v in zip(names, system.split(), strict=True))]
    execute([*mpirun(3), *PROGRAM, *study, "--rings=1", "--output=ring.nc"], cwd=Path.cwd())
    steps, step = [], Ring.step
    monkeypatch.setattr(Ring, "step", lambda self: (steps.append(1), step(self)))
    for stop in (5, 17, 22):
        monkeypatch.setattr(StopRequest, "__call__", lambda self, stop=stop: len(steps) >= stop)
        cli(*study, "--resume", expect=75)
    monkeypatch.setattr(StopRequest, "__call__", lambda self: False)
    cli(*study, "--resume")
    assert_same_results("ring.nc", "results.nc")


def test_a_run_says_once_whom_a_fair_objective_leaves_out(small):
    printed = small("--designs=mse", "--objective=max-min", "--set=weights=[1,0,1,1]").err
    assert printed.count("max-min leaves out the users of weight 0 (1)") == 1
