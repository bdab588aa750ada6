"""The simulation of the downlink, and of clusters, against the dense reference."""

import tracemalloc

import numpy as np
import pytest

from island_ris import ChannelStatistics, generate_statistics, save_statistics
from island_ris.links.downlink.sinr import Downlink
from island_ris.objective.throughput import Throughput
from island_ris.verify.simulation import allowed_deviation, simulate
from tests import gains
from tests.networks import any_network

SERVING = np.array([[1, 0, 1, 0], [1, 1, 0, 0], [0, 1, 1, 0]])  # nobody serves the last user
LIMIT = allowed_deviation(4)


def clustered(surfaces):
    """Return statistics, their phases, and the reference's gains."""
    rng = np.random.default_rng(4)
    arrays = any_network(rng) | {"serving": SERVING, "downlink_snr": 7.0}
    stats, phases = ChannelStatistics(**arrays), rng.uniform(-3, 3, 6)
    if surfaces:
        return stats, phases, gains.maximum_ratio(arrays, phases)
    deaf = {name: 0 * arrays[name] for name in ("user_correlation", "user_los")}
    return stats.without_surfaces(), phases[:0], gains.maximum_ratio(arrays | deaf, phases)


def mean_gains(stats, phases):
    """With noiseless pilots of their own, the estimates are the channels."""
    perfect = {"pilot": np.arange(4), "pilot_length": 4, "pilot_snr": 1e12}
    return gains.maximum_ratio(stats.variables() | perfect, phases).energy.T


@pytest.mark.parametrize("surfaces", [True, False])
@pytest.mark.parametrize("decoding", ["equal", "lsfd"])
def test_uplink_clusters(surfaces, decoding):
    (stats, phases, truth), rng = clustered(surfaces), np.random.default_rng(1)
    powers = np.array([1, 0.3, 0.6, 1])
    simulated = simulate(stats, np.exp(1j * phases), 20_000, rng, powers, decoding)
    right, wrong = (gains.uplink(truth, 5, powers, s, decoding) for s in (SERVING, SERVING | 1))
    assert abs(simulated.deviations(right)).max() < LIMIT
    assert abs(simulated.deviations(wrong)[:3]).max() > LIMIT


@pytest.mark.parametrize(
    ("surfaces", "way"),
    [(s, way) for s in (True, False) for way in ("given", "estimate-power")]
    + [(True, "sqrt-gain")],
)
def test_downlink(surfaces, way):
    (stats, phases, truth), rng = clustered(surfaces), np.random.default_rng(1)
    if way == "given":
        shares = rng.random((3, 4)) * SERVING / 2
        chosen = {"powers": shares}
    else:
        merit = np.sqrt(mean_gains(stats, phases)) if way == "sqrt-gain" else truth.energy.T
        shares, chosen = gains.local_shares(merit, SERVING), {"power_rule": way}
    simulated = simulate(stats, np.exp(1j * phases), 40_000, rng, link="downlink", **chosen)
    right = gains.downlink(truth, 7, shares)
    assert abs(simulated.deviations(right)).max() < LIMIT
    assert abs(simulated.deviations(1.08 * right)).max() > LIMIT
    # Who disturbs whom is the other way round than on the uplink.
    turned = truth._replace(spread=truth.spread.swapaxes(0, 1))
    assert abs(simulated.deviations(gains.downlink(turned, 7, shares))).max() > LIMIT


@pytest.mark.slow
@pytest.mark.parametrize("snr", [0.05, 50.0])
def test_the_downlink_has_no_bias_and_an_honest_error(snr):
    """Under noise, the normalisation takes out most of the signal's sampling error."""
    rng = np.random.default_rng(0)
    arrays = any_network(rng, aps=6, antennas=4) | {"downlink_snr": snr}
    stats, truth = ChannelStatistics(**arrays), gains.maximum_ratio(arrays, np.zeros(6))
    right = gains.downlink(truth, snr, gains.local_shares(truth.energy.T, np.ones((6, 4))))
    chosen = {"link": "downlink", "power_rule": "estimate-power"}
    runs = [simulate(stats, np.ones(6), 2000, rng, **chosen) for _ in range(60)]
    deviations = np.array([run.deviations(right) for run in runs])
    assert abs(deviations.mean()) < 0.3
    assert 0.85 < deviations.std() < 1.2


def test_the_downlink_needs_no_matrix_over_the_aps():
    stats = generate_statistics("book", aps=3000, users=2, antennas=1, pilot_length=1)
    tracemalloc.start()
    simulate(stats, np.ones(0), 100, np.random.default_rng(0), link="downlink")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * stats.aps**2 / 2


@pytest.mark.parametrize("surfaces", [True, False])
def test_verify_fails_on_a_wrong_downlink(cli, monkeypatch, surfaces):
    save_statistics(clustered(surfaces)[0], "drop.npz")
    words = "verify", "drop.npz", "--link=downlink"
    assert "They agree" in cli(*words).out
    with monkeypatch.context() as patch:
        rule = Downlink._by_rule
        patch.setattr(Downlink, "_by_rule", lambda f, _, *rest: rule(f, "estimate-power", *rest))
        assert "DISAGREE" in cli(*words, expect=1).out
        assert "They agree" in cli(*words, "--power-rule=estimate-power").out
    right = Throughput.sinr
    monkeypatch.setattr(Throughput, "sinr", lambda *given: 1.15 * right(*given))
    assert "DISAGREE" in cli(*words, expect=1).out
