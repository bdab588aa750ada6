"""The sampled links beside a plain simulation, the closed form, and finite differences."""

import tracemalloc

import numpy as np
import pytest
from scipy.optimize import minimize

from island_ris import (
    ChannelStatistics,
    InputError,
    SumThroughput,
    generate_statistics,
    limits,
    solve,
)
from island_ris.links.choice import SAMPLED, link_of
from island_ris.links.sampled.combiners import COMBINERS
from island_ris.objective.form import Accuracy
from island_ris.objective.system import System
from island_ris.verify.simulation import simulate
from tests import gains, sampled
from tests.gradients import finite_differences
from tests.networks import SCALARS, any_network, planar_network
from tests.support import crossed

CLUSTERS = np.array([[1, 0, 1, 0], [1, 1, 0, 0], [0, 1, 1, 1]])
DIRECTIONS = {
    "equal": {},
    "lsfd": {"decoding": "lsfd"},
    "sqrt-gain": {"link": "downlink"},
    "estimate-power": {"link": "downlink", "power_rule": "estimate-power"},
}
RECEIVERS = [
    *({"processing": "local-mmse"} | each for each in DIRECTIONS.values()),
    *({"processing": "central-mmse", "link": link} for link in ("uplink", "downlink")),
]
each_receiver = pytest.mark.parametrize("receiver", RECEIVERS, ids=lambda r: "-".join(r.values()))
with_and_without_clusters = pytest.mark.parametrize("serving", [None, CLUSTERS], ids=["all", "few"])


def network(serving=None, seed=0, **changes):
    arrays = any_network(np.random.default_rng(seed)) | {"downlink_snr": 7.0} | changes
    return arrays | ({} if serving is None else {"serving": serving})


@pytest.fixture(autouse=True)
def sampled_maximum_ratio(monkeypatch):
    """v_mk = û_mk has a closed form, against which the sampling can be tested."""

    def combiner(known):
        return lambda estimates: (estimates * known.serving[:, None, None], None)

    monkeypatch.setitem(COMBINERS, "mr", combiner)


def forced(stats, origin=(1, 0), **settings):
    """The sampled link, under maximum ratio too."""
    system = System.parse(settings)
    return SAMPLED[system.link](stats, system, 1e-3, origin)


def reported(link, phases, powers=None):
    return link.report(link.design(phases, powers))


def plain_sinrs(arrays, phases, receiver, powers, draws=30_000):
    stats, system = ChannelStatistics(**arrays), System.parse(receiver)
    d, central = sampled.draw(arrays, phases, draws), system.processing == "central-mmse"
    combine = sampled.central_mmse if central else sampled.local_mmse
    found = sampled.gains_of(d, combine(d, stats.uplink_snr, powers, stats.serving))
    if system.link == "uplink":
        return gains.uplink(found, stats.uplink_snr, powers, stats.serving, system.decoding)
    gain, estimated = ((abs(each) ** 2).mean(axis=(0, 3)) for each in d[:2])
    merit = np.sqrt(gain) if system.power_rule == "sqrt-gain" else estimated
    shares = gains.local_shares(merit, stats.serving)
    shares = gains.central_shares(found, gain, stats.serving) if central else shares
    return gains.downlink(found, stats.downlink_snr, shares)


@crossed(2, receiver=RECEIVERS, serving=[None, CLUSTERS.tolist()])
def test_the_sinrs_are_those_of_a_plain_simulation(receiver, serving):
    arrays, phases = network(serving), np.arange(6.0)
    powers = np.array([1, 0.3, 0.6, 0.9]) if "downlink" not in receiver.values() else None
    link = link_of(ChannelStatistics(**arrays), System.parse(receiver | {"draws": 8000}))
    _, sinr, error, _ = reported(link, phases, powers)
    truth = plain_sinrs(arrays, phases, receiver, np.ones(4) if powers is None else powers)
    assert (error < 0.06 * sinr).all()
    assert (abs(sinr - truth) < 4.5 * error).all()


@each_receiver
def test_verify_simulates_the_same_receiver(receiver):
    stats, phases = ChannelStatistics(**network(CLUSTERS, 1)), np.arange(6.0)
    system = System.parse(receiver | {"draws": 4000})
    powers, sinr, error, _ = reported(link_of(stats, system), phases)
    settings = system.decoding, system.link, system.power_rule, system.processing
    rng = np.random.default_rng(1)
    simulated = simulate(stats, np.exp(1j * phases), 6000, rng, powers, *settings)
    assert (abs(sinr - simulated.sinr) < 4 * np.hypot(error, simulated.standard_error)).all()


@crossed(2, direction=["lsfd", "equal", "estimate-power", "sqrt-gain"])
def test_under_maximum_ratio_the_errors_cover_the_closed_form(direction):
    """Strong planar surfaces, which make the APs dependent and the fading far from Gaussian."""
    arrays = planar_network(2, 1.0, aps=12) | {"downlink_snr": 1e11}
    stats, phases = ChannelStatistics(**arrays), np.arange(40.0)
    exact = SumThroughput(stats, **DIRECTIONS[direction]).sinr(phases)
    link, found = forced(stats, draws=400, **DIRECTIONS[direction]), []
    for seed in range(25):
        link.origin = seed, 0
        found.append(reported(link, phases)[1:3])
    sinr, error = np.swapaxes(found, 0, 1)
    assert (abs(sinr - exact) < 2 * error).mean() >= 0.87
    assert 0.55 <= (abs(sinr - exact) < error).mean() <= 0.8
    assert abs(((sinr - exact) / error.mean(axis=0)).mean()) < 0.4


def test_fitted_weights_have_no_bias():
    scalars = dict(zip(SCALARS, (10.0, 10.0, 1, 50, 1.0), strict=True))
    stats = ChannelStatistics(beta=np.ones((30, 1)), pilot=[0], **scalars)
    exact, link = (
        SumThroughput(stats, decoding="lsfd")([]),
        forced(stats, decoding="lsfd", draws=100),
    )
    fair, biased = [], []
    for seed in range(60):
        link.origin = seed, 0
        trial = link.trial(np.zeros((1, 0)), None)
        for found, warm_up in ((fair, True), (biased, False)):
            sample = link.sample("", 100, fair=warm_up)
            sinr = trial.estimate(sample, link.bound(trial, None, sample)).sinr
            found.append(link.utility.values(sinr[None])[0] / exact - 1)
    assert abs(np.mean(fair)) < 3 * np.std(fair) / np.sqrt(60) < np.mean(biased) / 2


@each_receiver
@with_and_without_clusters
def test_the_gradients_are_the_finite_differences(receiver, serving):
    rng, stats = np.random.default_rng(2), ChannelStatistics(**network(serving))
    link = link_of(stats, System.parse(receiver | {"amplitude_min": 0.3}))
    f, x = link.throughput(link._form_of(link.sample("", 24, 2))), rng.uniform(-3, 3, (1, 6))
    for allowed in (None, link.powers, link.searched_powers):
        powers = allowed and allowed.of_angles(rng.uniform(-1, 1, (1, allowed.owners.size)))[0]
        found = f.differential(x, powers)
        rows = None if powers is None else powers.repeat(6, axis=0)
        expected = finite_differences(lambda each, rows=rows: f.values(each, rows), x[0])
        np.testing.assert_allclose(found.slopes.imag[0], expected, atol=1e-6 * abs(expected).max())
        if allowed:
            step = 1e-6 * powers * rng.normal(size=powers.shape)
            change = f.values(x, powers + step) - f.values(x, powers - step)
            np.testing.assert_allclose(2 * (found.d_powers * step).sum(), change, 1e-5)


@crossed(2, receiver=RECEIVERS, objective=["sum", "max-min"])
def test_the_best_powers_match_a_climb_on_the_judging_draws(receiver, objective):
    settings = {"power": "optimised", "objective": objective, "draws": 500}
    stats = ChannelStatistics(**network(CLUSTERS, uplink_snr=50.0, downlink_snr=50.0))
    link, phases = link_of(stats, System.parse(receiver | settings), 1e-3), np.arange(6.0)
    powers = link.powered(phases).powers
    f = link.throughput(link._form_of(link.sample("powers", 500, kept=True, fair=False)))
    allowed = link.searched_powers

    def cost(angles):
        tried, pull = allowed.of_angles(angles[None])
        found = f.differential(phases[None], tried, 100)
        return -found.values[0], -pull(found.d_powers)[0]

    climbed = minimize(cost, np.full(allowed.owners.size, 0.7), jac=True, options={"maxiter": 8})
    assert f.values(phases[None], powers[None])[0] >= -0.998 * climbed.fun
    link.powers.checked(reported(link, phases, powers).powers)


@each_receiver
def test_reported_powers_give_the_reported_values(receiver):
    f = SumThroughput(ChannelStatistics(**network(CLUSTERS)), draws=100, **receiver)
    powers, sinr, *_ = reported(f._link, phases := np.arange(6.0))
    np.testing.assert_allclose([f.sinr(phases), f.sinr(phases, powers)], [sinr] * 2, 1e-10)
    np.testing.assert_allclose(f._link.full_powers(np.exp(1j * phases[None])), powers, 1e-12)


@each_receiver
def test_a_user_whom_nobody_serves_gets_nothing(receiver):
    serving = np.array([[1, 0, 1, 0], [0, 0, 0, 0], [0, 0, 1, 1]])
    f = SumThroughput(ChannelStatistics(**network(serving)), draws=100, **receiver)
    assert (f.sinr(np.zeros(6)) > 0).tolist() == [True, False, True, True]
    assert f.user_throughput_error(np.zeros(6))[1] == 0
    assert np.isfinite(f.value_and_gradient(np.zeros(6))[1]).all()


def test_no_search_sees_the_draws_that_judge():
    stats, x = ChannelStatistics(**network()), np.zeros((1, 6))
    system = System(processing="central-mmse", draws=256)
    link, strict, other = (link_of(stats, system, *each) for each in ([1e-3], [0], [0, (1, 1)]))
    forms = [link.form(Accuracy.EXACT), link.form(Accuracy.FAST), other.form(Accuracy.EXACT)]
    values = [link.throughput(f).values(x)[0] for f in [*forms, *map(link.resampled, (1, 2))]]
    assert len(set(values)) == 5
    assert strict.at(Accuracy.EXACT).values(x) == values[0] != strict.at(Accuracy.FAST).values(x)
    assert SumThroughput(stats, 0.1, **system.model_dump())(x) == values[0]


def test_a_network_without_its_surfaces_meets_the_same_direct_links():
    arrays = network()
    faint = arrays | {name: 1e-12 * arrays[name] for name in ("user_correlation", "user_los")}
    stats, system = ChannelStatistics(**faint), System(processing="local-mmse", draws=100)
    bare = reported(link_of(stats.without_surfaces(), system), np.zeros(0)).sinr
    np.testing.assert_allclose(reported(link_of(stats, system), np.zeros(6)).sinr, bare, 1e-5)


def test_memory_does_not_grow_with_the_draws():
    stats, peaks = ChannelStatistics(**network()), []
    for draws in (3200, 3200, 16_000):
        tracemalloc.start()
        reported(
            link_of(stats, System(processing="local-mmse", decoding="lsfd", draws=draws)),
            np.zeros(6),
        )
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.2 * peaks[1]


def test_moments_that_cannot_fit_are_refused(monkeypatch):
    stats = generate_statistics("book", clustering="all")
    monkeypatch.setattr(limits, "memory_size", lambda: 10**8)
    with pytest.raises(InputError, match="clustering"):
        SumThroughput(stats, link="downlink", processing="local-mmse")
    central = SumThroughput(stats, link="downlink", processing="central-mmse", draws=100)
    assert central([], np.full((stats.aps, stats.users), 1 / stats.users)) > 0


def test_a_central_precoders_stored_shares_have_its_standard_errors():
    f = SumThroughput(ChannelStatistics(**network(CLUSTERS)), **RECEIVERS[-1])
    powers, _, error, _ = reported(f._link, phases := np.arange(6.0))
    np.testing.assert_allclose(reported(f._link, phases, powers).error, error, rtol=0.3)


@pytest.mark.parametrize("objective", ["proportional", "max-min"])
@pytest.mark.parametrize("receiver", RECEIVERS[1:3] + RECEIVERS[4:], ids=str)
def test_a_fair_fit_gives_power_to_a_user_too_weak_to_sample(receiver, objective):
    stats = ChannelStatistics(
        beta=[[100, 1, 3e-3], [1, 100, 1e-4]],
        antennas=2,
        pilot=[0, 1, 0],
        serving=[[1, 1, 1], [1, 1, 0]],
        downlink_snr=2,
        **dict(zip(SCALARS, (1, 1, 2, 200, 20), strict=True)),
    )
    settings = receiver | {"objective": objective, "power": "optimised", "draws": 200}
    for seed in range(4):
        assert solve(stats, "no-ris", seed, **settings).user_throughput.min() > 0
