"""Designs, studies and commands under the MMSE receivers."""

import json
from pathlib import Path

import numpy as np
import pytest

from island_ris import SumThroughput, generate_statistics, load_results, save_statistics, solve
from island_ris.circle import snap
from island_ris.islands.ring import Ring
from island_ris.islands.signals import StopRequest
from tests.support import PROGRAM, SMALL, SMALL_FLAGS, assert_same_results, execute, mpirun

CENTRAL = {"processing": "central-mmse", "draws": 400}
STRONG = {"aps": 4, "users": 4, "elements": 9, "pilot_length": 2, "ris_gain_db": 30}
FLAGS = "--processing=central-mmse", "--draws=100"


@pytest.fixture(scope="module")
def stats():
    return generate_statistics("campus", **STRONG)


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"design": "lbfgs", "phase_bits": 2},
        {"processing": "local-mmse", "decoding": "lsfd", "objective": "proportional"},
        {"link": "downlink", "power": "optimised"},
    ],
    ids=str,
)
@pytest.mark.slow
def test_a_design_for_the_receiver_beats_that_for_maximum_ratio(stats, settings):
    settings = CENTRAL | settings | {"generations": 40}
    seeds = [settings | {"seed": seed} for seed in (1, 2)]  # one climb may find no better peak
    (own, other), for_mrs = (
        [solve(stats, **each | design) for each in seeds]
        for design in ({}, {"design": "memetic-mr"})
    )
    assert own.objective + other.objective > 1.02 * sum(each.objective for each in for_mrs)
    assert (own.phases == snap(own.phases, settings.get("phase_bits", 0))).all()
    assert (own.user_throughput_error < 0.2 * own.user_throughput.max()).all()


def test_memetic_mr_is_the_closed_forms_design_and_solve_reports_what_the_objective_gives(stats):
    closed = solve(stats, seed=4, decoding="lsfd", generations=8)
    judged = solve(stats, "memetic-mr", 4, generations=8, **CENTRAL)
    f = SumThroughput(stats, seed=4, **CENTRAL)
    assert (judged.phases == closed.phases).all()
    assert not closed.user_throughput_error.any()
    np.testing.assert_allclose(f.user_throughput(closed.phases), judged.user_throughput)
    np.testing.assert_allclose(f.user_throughput_error(closed.phases), judged.user_throughput_error)


@pytest.mark.parametrize("generations", [0, 1, 3])
@pytest.mark.parametrize("design", ["memetic", "ide"])
def test_the_shortest_searches_work(design, generations):
    stats = generate_statistics("hotspot", **SMALL)
    settings = {"generations": generations, "phase_bits": 1, "islands": 2, "power": "optimised"}
    found = solve(
        stats, design, **settings, **CENTRAL, **{"population": 4} if design == "ide" else {}
    )
    assert found.objective > 0
    assert (found.phases == snap(found.phases, 1)).all()


def test_a_design_of_ones_own_sees_other_draws_than_judge_it(stats):
    seen = []

    def zeros(objective, rng):
        seen.append(objective(np.zeros(objective.elements)))
        return np.zeros(objective.elements)

    for tolerance in (1e-3, 0):
        judged = solve(stats, zeros, tolerance=tolerance, **CENTRAL).objective
        assert 1e-6 < abs(seen[-1] / judged - 1) < 0.1
    assert judged == solve(stats, "mse", **CENTRAL).objective


def test_evaluate_and_verify_take_the_receiver_and_the_draws_of_a_result(small, cli):
    small(*FLAGS, "--link=downlink", "--power=optimised", "--designs=random", "--seed=7")
    save_statistics(generate_statistics(seed=7, realization=2, **SMALL), "drop.npz")
    chosen = "drop.npz", "--phases=results.nc", "--realization=2"
    found = json.loads(cli("evaluate", *chosen, "--json").out)
    stored = load_results("results.nc").isel(design=0, realization=2)
    np.testing.assert_allclose(found["user_throughput"], stored.user_throughput, 1e-4, 1e-12)
    assert "standard error" in (printed := cli("evaluate", *chosen, "--seed=8").out)
    assert printed != cli("evaluate", *chosen).out
    assert "They agree" in cli("verify", *chosen, "--draws=2000").out
    assert not cli("verify", "drop.npz", "--draws=20000").err


def test_a_run_says_when_sampling_could_explain_a_difference(small, cli):
    np.save("near.npy", np.random.default_rng(1).normal(0, 0.01, (3, 25)))
    printed = small(*FLAGS, "--designs=no-ris,mse,near=near.npy").err
    assert printed.count("mse and near differ by") == 1
    assert "sampling" in cli("summary", "results.nc", "--measure=weakest").err
    assert not cli("summary", "results.nc", "--designs=no-ris,mse").err
    assert "sampling" not in small("--designs=mse,near=near.npy", "--overwrite").err


@pytest.mark.parametrize(
    "flags",
    [
        "--processing=central-mmse",
        pytest.param(
            "--processing=local-mmse --link=downlink --power=optimised --phase-bits=2",
            marks=pytest.mark.slow,
        ),
    ],
)
@pytest.mark.slow
def test_the_same_bits_on_a_wide_ring_and_after_stops(cli, monkeypatch, flags):
    np.save("mine.npy", np.ones((2, 25)))
    study = ["run", *SMALL_FLAGS, *flags.split(), "--draws=100", "--realizations=2", "--no-plot"]
    study += ["--islands=3", "--generations=12", "--designs=no-ris,mine=mine.npy,memetic"]
    execute([*mpirun(3), *PROGRAM, *study, "--rings=1", "--output=ring.nc"], cwd=Path.cwd())
    steps, step = [], Ring.step
    monkeypatch.setattr(Ring, "step", lambda self: (steps.append(1), step(self)))
    for stop in (2, 6, 9, 22):
        monkeypatch.setattr(StopRequest, "__call__", lambda self, stop=stop: len(steps) >= stop)
        cli(*study, "--resume", expect=75)
    monkeypatch.setattr(StopRequest, "__call__", lambda self: False)
    cli(*study, "--resume")
    assert_same_results("ring.nc", "results.nc")
