"""A truncated form is a smooth function of its own, near the exact one."""

from dataclasses import replace

import numpy as np
import pytest

from island_ris import ChannelStatistics, SumThroughput, generate_statistics, solve
from island_ris.links.choice import link_of
from island_ris.links.maximum_ratio.surfaces import SurfaceTerms, Truncations
from island_ris.links.uplink import lsfd
from island_ris.moments import local, spectral
from island_ris.moments.subspaces import Truncation
from island_ris.objective.angles import AngleObjective
from island_ris.objective.form import Accuracy
from island_ris.objective.system import System
from island_ris.precision import DOUBLE
from tests import general
from tests.gradients import assert_gradient
from tests.networks import any_network, planar_network

NETWORKS = {
    "planar": planar_network,
    "rician": lambda: planar_network(1, 3),
    "rician arrays": lambda: planar_network(2, 3),
    "one matrix": lambda: planar_network(correlation="isotropic"),
    "no structure": lambda: any_network(np.random.default_rng(0), elements=6, antennas=1),
}


@pytest.mark.parametrize("system", [{}, {"decoding": "lsfd", "power": "optimised"}])
@pytest.mark.parametrize("name", NETWORKS)
def test_a_truncated_form_has_its_own_exact_gradient(name, system, monkeypatch):
    monkeypatch.setattr(local, "_GROUP_BYTES", 1)  # a group for each user
    link = link_of(ChannelStatistics(**NETWORKS[name]()), System(**system))
    to, build = Truncations(Truncation(0.03, 0.05), Truncation(0.1, 0.1)), link.surfaces
    surfaces = [
        SurfaceTerms(build.traces(s, 0.01, DOUBLE), build.terms(s, to, DOUBLE)) for s in (0, 1)
    ]
    exact = AngleObjective.of(link, Accuracy.EXACT)
    f = replace(exact, throughput=link.throughput(link.form_of(surfaces)))
    point = np.random.default_rng(0).uniform(-2, 2, f.space().size)
    value, gradient = f.values_and_gradients(point[None])
    assert_gradient(f.values, point, gradient[0])
    assert 1e-9 < abs(value / exact.values(point[None]) - 1) < 0.05


def test_the_angular_form_does_not_depend_on_its_blocks(monkeypatch):
    stats, phases = ChannelStatistics(**planar_network(2, 3)), np.linspace(0, 9, 40) ** 2
    whole = SumThroughput(stats).value_and_gradient(phases)
    monkeypatch.setattr(spectral, "_BLOCK_ENTRIES", 500)
    value, gradient = SumThroughput(stats).value_and_gradient(phases)
    np.testing.assert_allclose([value, *gradient], [whole[0], *whole[1]], atol=1e-11)


@pytest.mark.parametrize(
    ("antennas", "rician", "ris_gain_db", "system"),
    [
        (1, 1e3, 0, {}),
        pytest.param(1, 30, 25, {"decoding": "lsfd"}, marks=pytest.mark.slow),
        (2, 1e3, 10, {"decoding": "lsfd", "objective": "proportional", "power": "optimised"}),
        pytest.param(2, 10, 0, {"objective": "max-min"}, marks=pytest.mark.slow),
        (1, 0, 10, {"decoding": "lsfd", "objective": "max-min", "power": "optimised"}),
    ],
)
def test_the_tolerance_holds_under_a_strong_line_of_sight(antennas, rician, ris_gain_db, system):
    arrays = planar_network(antennas, rician, 5, 6, ris_gain_db, spacing_wavelengths=0.25)
    stats, rng = ChannelStatistics(**arrays), np.random.default_rng(8)
    best = solve(stats, generations=60, **system)
    truth = general.sinr(arrays, best.phases, best.powers, system.get("decoding", "equal"))
    np.testing.assert_allclose(best.sinr, truth, rtol=1e-8)

    phases = np.vstack([best.phases, np.zeros(60), rng.uniform(-3, 3, (20, 60))])
    powers = np.vstack([best.powers, rng.random((21, 4)) ** 3]) if "power" in system else None
    exact = SumThroughput(stats, **system)(phases, powers)
    for tolerance in (1e-2, 1e-3, 1e-5):
        fast = SumThroughput(stats, tolerance, **system)
        np.testing.assert_allclose(fast(phases, powers), exact, rtol=tolerance)


def test_lsfd_takes_complex_weights_where_real_ones_would_cost_the_tolerance():
    around = {
        "ap_x_m": [20, 500],
        "ap_y_m": [-500, 500],
        "user_x_m": [5, 60],
        "user_y_m": [-60, 60],
    }
    stats = generate_statistics("hotspot", 2027, spacing_wavelengths=0.5, elements=36, **around)
    choice = link_of(stats, System(decoding="lsfd"), 5e-4).choice
    assert choice.t2 > 0
    assert not choice.real


@pytest.mark.parametrize("tolerance", [0, 1e-3])
def test_lsfd_does_not_depend_on_its_blocks_of_users(tolerance, monkeypatch):
    stats, phases = ChannelStatistics(**planar_network(2, 3)), np.linspace(0, 9, 40) ** 2
    f = SumThroughput(stats, tolerance, decoding="lsfd")
    whole = f.sinr(phases)
    monkeypatch.setattr(lsfd, "_BLOCK_BYTES", 1)
    np.testing.assert_allclose(f.sinr(phases), whole, rtol=1e-12 + tolerance / 100)


@pytest.mark.parametrize("tolerance", [0, 1e-3])
@pytest.mark.parametrize("system", [{}, {"decoding": "lsfd"}, {"link": "downlink"}])
def test_where_nobody_sends_nothing_arrives(system, tolerance):
    stats, phases = ChannelStatistics(**planar_network(2, 3), downlink_snr=1e11), np.arange(40.0)
    silence = np.zeros((stats.aps, stats.users) if "link" in system else stats.users)
    f = SumThroughput(stats, tolerance, power="optimised", **system)
    value, gradient, *_ = f.value_and_gradient(phases, silence)
    assert value == f(phases, silence) == 0
    assert not gradient[:40].any()
