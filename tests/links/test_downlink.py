"""The downlink, and clusters on both links, against the dense formula and other optimisers."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize

from island_ris import ChannelStatistics, InputError, SumThroughput, generate_statistics, solve
from island_ris.links.choice import link_of
from island_ris.links.maximum_ratio.surfaces import SurfaceTerms, Truncations
from island_ris.moments.subspaces import Truncation
from island_ris.objective.angles import AngleObjective
from island_ris.objective.form import Accuracy
from island_ris.objective.system import System
from island_ris.precision import DOUBLE
from island_ris.study.names import DESIGNS
from tests import gains, general
from tests.gradients import assert_gradient
from tests.links.test_sinr import EXTREMES, PLANAR
from tests.networks import any_network, planar_network
from tests.support import crossed

RULES = ("sqrt-gain", "estimate-power")
OBJECTIVES = ("sum", "proportional", "max-min")
sizes = st.integers(1, 3)


def clustered(arrays, seed=0, served=0.7):
    """Add the downlink's power, and clusters in which every user has an AP."""
    aps, users = general.complete(arrays).direct_los.shape[:2]
    serving = np.random.default_rng(seed).random((aps, users)) < served
    serving[np.arange(users) % aps, np.arange(users)] = True
    return arrays | {"serving": serving, "downlink_snr": 3 * arrays["uplink_snr"]}


def by_rule(arrays, phases, rule):
    if rule == "estimate-power":
        return gains.local_shares(gains.maximum_ratio(arrays, phases).energy.T, arrays["serving"])
    # With clean pilots of its own, a user's estimate has all of its channel's power.
    alone = arrays | {
        "pilot": np.arange(len(arrays["pilot"])),
        "pilot_snr": 1e12 * arrays["pilot_snr"],
    }
    return gains.local_shares(gains.maximum_ratio(alone, phases).energy.T ** 0.5, arrays["serving"])


def truth(arrays, phases, shares):
    return gains.downlink(gains.maximum_ratio(arrays, phases), arrays["downlink_snr"], shares)


def assert_both_links(arrays, rng):
    stats, serving = ChannelStatistics(**arrays), arrays["serving"]
    phases = rng.uniform(-3, 3, stats.surfaces * stats.elements)
    moments, powers = gains.maximum_ratio(arrays, phases), rng.uniform(0.2, 1, stats.users)
    for decoding in ("equal", "lsfd"):
        f = SumThroughput(stats, decoding=decoding)
        expected = gains.uplink(moments, stats.uplink_snr, powers, serving, decoding)
        np.testing.assert_allclose(f.sinr(phases, powers), expected, rtol=1e-9)
        assert_gradient(f, phases, f.value_and_gradient(phases)[1], 1e-4)
    for rule in RULES:
        f = SumThroughput(stats, link="downlink", power_rule=rule)
        expected = gains.downlink(moments, stats.downlink_snr, by_rule(arrays, phases, rule))
        np.testing.assert_allclose(f.sinr(phases), expected, rtol=1e-9)
        assert_gradient(f, phases, f.value_and_gradient(phases)[1], 1e-4)

    shares = 0.9 * gains.local_shares(rng.uniform(0.2, 1, serving.shape), serving)
    expected = gains.downlink(moments, stats.downlink_snr, shares)
    np.testing.assert_allclose(f.sinr(phases, shares), expected, rtol=1e-9)
    _, d_phases, d_shares = f.value_and_gradients(phases, shares)
    assert_gradient(lambda rows: f(rows, shares), phases, d_phases, 1e-4)

    def of_shares(rows):
        return f(np.tile(phases, (len(rows), 1)), rows.reshape(-1, *serving.shape) * serving)

    assert_gradient(of_shares, shares.ravel(), d_shares.ravel())


@given(st.integers(0, 2**32), sizes, sizes, sizes, sizes, sizes, st.booleans())
def test_any_network_matches_the_dense_formula(seed, aps, users, elements, antennas, surfaces, los):
    rng = np.random.default_rng(seed)
    arrays = any_network(rng, aps, users + 1, elements + 1, antennas, surfaces, los)
    assert_both_links(clustered(arrays, seed), rng)


@pytest.mark.parametrize("name", [name for name in PLANAR if name != "rician arrays"])
def test_planar_surfaces_match_the_dense_formula(name):
    assert_both_links(clustered(PLANAR[name]()), np.random.default_rng(3))


@pytest.mark.parametrize("power", ["full", "optimised"])
@pytest.mark.parametrize("name", ["one antenna", "rician", "one row", "one matrix"])
def test_a_truncated_form_has_its_own_exact_gradient(name, power):
    stats = ChannelStatistics(**clustered(PLANAR[name]()))
    link = link_of(stats, System(link="downlink", power=power))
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


@pytest.mark.parametrize(
    ("antennas", "rician", "ris_gain_db", "objective"),
    [
        pytest.param(1, 0, 25, "sum", marks=pytest.mark.slow),
        pytest.param(1, 30, 25, "max-min", marks=pytest.mark.slow),
        (2, 1e3, 10, "proportional"),
        pytest.param(2, 3, 0, "sum", marks=pytest.mark.slow),
    ],
)
def test_the_tolerance_holds(antennas, rician, ris_gain_db, objective):
    arrays = clustered(
        planar_network(antennas, rician, 5, 6, ris_gain_db, spacing_wavelengths=0.25)
    )
    stats, rng = ChannelStatistics(**arrays), np.random.default_rng(8)
    system = {"link": "downlink", "objective": objective}
    found = [solve(stats, generations=40, power=each, **system) for each in ("full", "optimised")]
    phases = np.vstack(
        [*(each.phases for each in found), np.zeros(60), rng.uniform(-3, 3, (20, 60))]
    )
    uneven = rng.random((21, 5, 4)) ** 6 * stats.serving / 4
    for shares in (None, np.vstack([[each.powers for each in found], uneven])):
        exact = SumThroughput(stats, **system)(phases, shares)
        for tolerance in (1e-2, 1e-3, 1e-5):
            fast = SumThroughput(stats, tolerance, **system)
            np.testing.assert_allclose(fast(phases, shares), exact, rtol=tolerance)


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("seed", range(3))
def test_no_other_optimiser_finds_better_shares(seed, objective):
    """SLSQP works on the dense formula. For max-min, whose problem has one peak, it must agree."""
    arrays = any_network(np.random.default_rng(seed), aps=4, antennas=1 + seed)
    arrays = clustered(arrays | {"uplink_snr": 10.0**seed}, seed)
    stats, weights, serving = ChannelStatistics(**arrays), arrays["weights"], arrays["serving"]
    found = solve(stats, "random", link="downlink", power="optimised", objective=objective)
    moments = gains.maximum_ratio(arrays, found.phases)

    def shares(x):
        return x[1:].reshape(serving.shape) ** 2 * serving

    def values(x):
        sinr = gains.downlink(moments, stats.downlink_snr, shares(x))
        rates = stats.data_bandwidth_mhz * np.log2(1 + sinr)
        geometric = np.prod(rates ** (weights / weights.sum()))
        return {"sum": weights @ rates, "proportional": geometric, "max-min": rates / weights}[
            objective
        ]

    limits = [lambda x: values(x) - x[0], lambda x: 1 - shares(x).sum(axis=1)]
    peer = optimize.minimize(
        lambda x: -x[0],
        np.append(0, np.full(serving.size, 0.4)),
        method="SLSQP",
        bounds=[(0, None)] * (1 + serving.size),
        constraints=[{"type": "ineq", "fun": each} for each in limits],
        options={"ftol": 1e-11, "maxiter": 500},
    )
    assert found.objective == pytest.approx(
        np.min(values(np.append(0, found.powers**0.5))), rel=1e-9
    )
    assert found.objective >= -peer.fun * (1 - 1e-5)
    assert objective != "max-min" or found.objective <= -peer.fun * (1 + 1e-5)


@crossed(3, design=DESIGNS, kind=[(0, "full"), (0, "optimised"), (1, "optimised"), (2, "full")])
@pytest.mark.filterwarnings("ignore:power_rule has no effect")
def test_every_design_reports_the_true_value_of_allowed_shares(design, kind):
    bits, power = kind
    arrays, number = clustered(any_network(np.random.default_rng(2))), DESIGNS.index(design) + bits
    system = {
        "link": "downlink",
        "power_rule": RULES[number % 2],
        "objective": OBJECTIVES[number % 3],
    }
    stats = ChannelStatistics(**arrays)
    found = solve(stats, design, power=power, phase_bits=bits, generations=10, **system)
    phases = np.nan_to_num(found.phases)
    if design == "no-ris":
        arrays |= {name: 0 * arrays[name] for name in ("ap_correlation", "ap_los")}
    np.testing.assert_allclose(found.sinr, truth(arrays, phases, found.powers), rtol=1e-9)
    assert found.powers.min() >= 0
    assert found.powers.sum(axis=1).max() <= 1 + 1e-12
    assert not found.powers[~stats.serving].any()
    if power == "full":
        np.testing.assert_allclose(
            found.powers, by_rule(arrays, phases, system["power_rule"]), atol=1e-9
        )
    else:
        assert found.objective >= SumThroughput(ChannelStatistics(**arrays), **system)(phases)


@pytest.mark.filterwarnings("ignore:.*leaves out")
@crossed(4, name=EXTREMES, kind=[(1, "max-min"), (2, "sum")], power=["full", "optimised"])
def test_extreme_networks_are_solved_and_reported_rightly(name, kind, power):
    antennas, objective = kind
    arrays = clustered(EXTREMES[name](planar_network(antennas, 3, ris_gain_db=0)))
    stats, system = ChannelStatistics(**arrays), {"link": "downlink", "objective": objective}
    best = solve(stats, generations=8, power=power, **system)
    np.testing.assert_allclose(best.sinr, truth(arrays, best.phases, best.powers), rtol=1e-6)
    fast = SumThroughput(stats, 1e-3, **system)
    assert fast(best.phases, best.powers) == pytest.approx(best.objective, rel=1e-3, abs=0)
    assert best.objective > 0


@pytest.mark.parametrize("power", ["full", "optimised"])
@pytest.mark.parametrize("system", [{}, {"decoding": "lsfd"}, {"link": "downlink"}], ids=str)
def test_a_user_whom_no_ap_serves_is_one_whom_nothing_reaches(system, power):
    arrays = clustered(any_network(np.random.default_rng(1)))
    arrays["serving"][:, 2] = False
    with pytest.warns(UserWarning, match=r"whom nothing reaches \(2\)"):
        found = solve(
            ChannelStatistics(**arrays), objective="max-min", power=power, generations=10, **system
        )
    assert found.sinr[2] == 0
    assert found.objective == pytest.approx(
        np.delete(found.user_throughput / arrays["weights"], 2).min()
    )


@pytest.mark.parametrize("system", [{"decoding": "lsfd"}, {"link": "downlink"}], ids=str)
def test_no_surface_is_the_same_as_a_dark_one(system):
    arrays = clustered(any_network(np.random.default_rng(4)))
    dark = ChannelStatistics(
        **arrays | {name: 0 * arrays[name] for name in ("ap_correlation", "ap_los")}
    )
    bare = dark.without_surfaces()
    found, expected = (
        solve(each, power="optimised", generations=2, **system) for each in (bare, dark)
    )
    assert (bare.surfaces, found.phases.shape) == (0, (0,))
    assert found.objective == pytest.approx(expected.objective, rel=1e-6)
    value, d_phases, d_powers = SumThroughput(bare, 1e-3, **system).value_and_gradients(
        [], found.powers
    )
    assert (value, d_phases.size, d_powers.shape) == (
        pytest.approx(found.objective),
        0,
        found.powers.shape,
    )


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda s: s.T, r"shape \(4, 3\); expected \(3, 4\)"),
        (lambda s: s[0], r"shape \(4,\); expected \(3, 4\)"),
        (lambda s: s * [[1], [4.004], [1]], "1.001 times the power of AP 1"),
        (
            lambda s: s + 0.01,
            "user 3 the share 0.01 of AP 0, counting from 0, which does not serve it",
        ),
        (lambda s: -s, "user 0 the share -0.0625 of AP 0"),
    ],
)
def test_bad_shares_are_refused_by_their_place(change, cause):
    serving = np.arange(12).reshape(3, 4) != 3
    arrays = any_network(np.random.default_rng(0)) | {"serving": serving, "downlink_snr": 1}
    f = SumThroughput(ChannelStatistics(**arrays), link="downlink")
    with pytest.raises(InputError, match=cause):
        f(np.zeros(6), change(serving / 16))
    whole = gains.local_shares(np.ones((3, 4)), serving)
    assert f(np.zeros(6), whole * (1 + 1e-6) + 1e-9) == pytest.approx(
        f(np.zeros(6), whole), rel=1e-8
    )


def test_a_downlink_needs_its_snr():
    with pytest.raises(InputError, match="no downlink_snr"):
        solve(ChannelStatistics(**any_network(np.random.default_rng(0))), link="downlink")


@pytest.mark.slow
def test_memory_is_linear_in_the_aps():
    def peak(aps):
        stats = generate_statistics("hotspot", aps=aps, users=4, elements=25, pilot_length=2)
        tracemalloc.start()
        solve(stats, link="downlink", power="optimised", objective="max-min", generations=2)
        found = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return found

    assert peak(2000) < 4.5 * peak(500)
