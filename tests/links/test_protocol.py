"""Searches, studies and the API know a link only by its protocol."""

import gc

import numpy as np
import pytest

from island_ris import (
    InputError,
    SumThroughput,
    generate_statistics,
    run_study,
    solve,
)
from island_ris.arrays import ratio
from island_ris.estimation.network import Network
from island_ris.estimation.scalar import ScalarEstimates
from island_ris.links.choice import LINKS
from island_ris.objective import system
from island_ris.objective.form import Accuracy, Form
from island_ris.objective.utility import Utility
from island_ris.study.designs import SEARCHES
from tests.gradients import finite_differences
from tests.links.toy import Toy

TINY = {"aps": 3, "users": 2, "elements": 6, "columns": 3, "pilot_length": 2}


@pytest.fixture
def toy(monkeypatch):
    """Return the statistics, and the gain of each user when all its elements are aligned."""
    monkeypatch.setitem(LINKS, "uplink", Toy)
    stats = generate_statistics("hotspot", **TINY)
    return stats, abs(Toy(stats, system.System()).a).sum(axis=1) ** 2


def sum_rate(stats, sinr):
    return stats.data_bandwidth_mhz * np.log2(1 + sinr).sum()


@pytest.mark.parametrize("power", ["full", "optimised"])
@pytest.mark.parametrize("design", sorted(SEARCHES.keys() - {"nmse"}))
def test_every_search_designs_for_a_link_from_outside(toy, design, power):
    stats, gains = toy
    powers = 1 / 2 if power == "full" else (1 + (1 / gains).sum()) / 2 - 1 / gains
    found = solve(stats, design, power=power, generations=100)
    assert found.sum_throughput == pytest.approx(sum_rate(stats, powers * gains), rel=5e-3)
    assert found.powers.sum() == pytest.approx(1)


def test_a_study_and_the_objective_serve_a_link_from_outside(toy):
    stats, gains = toy
    results = run_study(
        scenario="hotspot", designs="nmse,lbfgs", realizations=1, progress=False, **TINY
    ).sel(realization=0)
    assert results.sum_throughput[1] == pytest.approx(sum_rate(stats, gains / 2))
    f, phases = SumThroughput(stats, 1e-3), results.phases[0].values
    value, gradient = f.value_and_gradient(phases)
    assert value == pytest.approx(results.sum_throughput[0])
    np.testing.assert_allclose(gradient, finite_differences(f, phases), atol=1e-6)


def test_the_command_line_serves_a_link_from_outside(toy, cli):
    settings = [f"--set={name}={value}" for name, value in TINY.items()]
    printed = cli("--designs=lbfgs", "--realizations=1", "--power=optimised", *settings)
    assert "System: uplink, equal decoding, optimised power, sum" in printed.err


@pytest.mark.parametrize("broken", [np.nan, np.inf, -1e9])
def test_a_broken_disturbance_is_an_error(monkeypatch, broken):
    right = ScalarEstimates.t1
    monkeypatch.setattr(ScalarEstimates, "t1", lambda *given: right(*given) + np.c_[[broken, 0]])
    stats = generate_statistics("hotspot", **TINY)
    f = SumThroughput(stats)
    for use in (f, f.sinr, f.value_and_gradient, lambda _: solve(stats, "mse")):
        with pytest.raises(InputError, match="disturbance is negative or not a number"):
            use(np.zeros(6))


def test_a_vector_that_breaks_a_coarse_form_goes_to_the_exact_one(toy):
    class Fragile(Toy):
        def form(self, accuracy):
            return Form(self.sinrs if accuracy is Accuracy.EXACT else self.fragile)

        def fragile(self, v, powers):
            sinrs = self.sinrs(v, powers)
            return sinrs._replace(values=np.sign(v[:, 0, :1].real) * sinrs.values)

    link, phases = Fragile(toy[0], system.System()), np.outer([0, 3, 1], np.ones(6))
    fast, exact = link.at(Accuracy.FAST), link.at(Accuracy.EXACT)
    np.testing.assert_allclose(fast.values(phases), exact.values(phases))
    np.testing.assert_allclose(fast.differential(phases).slopes, exact.differential(phases).slopes)


def test_a_ratio_hides_nothing_but_a_division_by_zero():
    np.testing.assert_array_equal(ratio(1, np.array([0, -2, np.nan])), [0, -0.5, np.nan])


def test_an_objective_with_no_formula_is_refused():
    with pytest.raises(ValueError, match="'median' has no formula"):
        Utility.of(generate_statistics(**TINY), "median")


@pytest.mark.parametrize("link", LINKS)
def test_a_realization_is_freed_without_the_collector_of_cycles(link):
    """That runs too rarely: a study would hold the matrices of hundreds of realizations."""

    def own(objective, rng):
        objective(phases := np.zeros(objective.elements))
        return phases

    settings = {"link": link, "power": "optimised", "generations": 2, "progress": False}
    settings |= TINY | {"elements": 18, "realizations": 2}
    gc.collect()
    gc.disable()
    try:
        before = sum(isinstance(each, Network) for each in gc.get_objects())
        run_study(designs=["no-ris", "ide", "memetic", own], **settings)
        assert sum(isinstance(each, Network) for each in gc.get_objects()) == before
    finally:
        gc.enable()
