"""The three objectives, and the best powers for each."""

import itertools

import numpy as np
import pytest
from scipy import optimize

from island_ris import ChannelStatistics, InputError, SumThroughput, generate_statistics, solve
from island_ris.links.maximum_ratio.nmse import EstimationQuality
from island_ris.objective.system import System
from island_ris.study.designs import DESIGNS
from tests import general
from tests.gradients import finite_differences
from tests.networks import any_network, planar_network
from tests.support import EXPECTED, SMALL, case

OBJECTIVES = {
    "sum": lambda rates, weights: weights @ rates,
    "proportional": lambda rates, weights: np.prod(rates ** (weights / weights.sum())),
    "max-min": lambda rates, weights: (rates / weights).min(),
}
DECODINGS = ("equal", "lsfd")


def network(seed, **sizes):
    """Interference outweighs noise here, so powers matter."""
    return any_network(np.random.default_rng(seed), **sizes) | {"uplink_snr": 300.0}


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_an_objective_is_its_definition_with_its_gradient(objective):
    arrays, phases, powers = network(0), np.arange(6.0), np.array([0.9, 0.3, 0.5, 0.7])
    f = SumThroughput(ChannelStatistics(**arrays), objective=objective)
    truth = OBJECTIVES[objective](
        general.user_throughput(arrays, phases, powers), arrays["weights"]
    )
    value, gradient = f.value_and_gradient(phases, powers)
    assert value == pytest.approx(truth, rel=1e-11)
    np.testing.assert_allclose(
        gradient, finite_differences(lambda x: f(x, powers), phases), atol=1e-8
    )


@pytest.mark.parametrize("objective", ["proportional", "max-min"])
def test_fair_objectives_leave_out_who_cannot_count_and_say_so(objective):
    arrays = network(1, sights=False)
    arrays["weights"][0] = arrays["direct_correlation"][:, 2] = arrays["user_correlation"][:, 2] = 0
    with pytest.warns(
        UserWarning, match=r"weight 0 \(0\) and the users whom nothing reaches \(2\)"
    ):
        best = solve(
            ChannelStatistics(**arrays), objective=objective, power="optimized", generations=20
        )
    truth = OBJECTIVES[objective](best.user_throughput[[1, 3]], arrays["weights"][[1, 3]])
    assert best.objective == pytest.approx(truth) != 0
    assert best.powers[[0, 2]].tolist() == [0, 0]


@pytest.mark.parametrize("decoding", DECODINGS)
@pytest.mark.parametrize("seed", range(3))
def test_max_min_powers_are_the_global_optimum(seed, decoding):
    """With equal shares and one user at full power, none can gain unless another loses."""
    arrays = network(seed, antennas=1 + seed)
    found = solve(
        ChannelStatistics(**arrays),
        "random",
        decoding=decoding,
        power="optimised",
        objective="max-min",
    )
    shares = (
        general.user_throughput(arrays, found.phases, found.powers, decoding) / arrays["weights"]
    )
    np.testing.assert_allclose(shares, found.objective, rtol=1e-8)
    assert found.powers.max() == 1


def weighted_mmse(f, phases, weights, steps=300):
    """The textbook iteration, with the interference found from SINRs alone."""
    users = len(weights)
    powers = np.vstack([np.ones(users), 1 - np.eye(users) / 2])
    inverse = powers / f.sinr(np.tile(phases, (users + 1, 1)), powers)
    coupling = 2 * (inverse[0] - inverse[1:]).T
    noise, amplitudes = inverse[0] - coupling.sum(axis=1), np.ones(users)
    for _ in range(steps):
        receiver = amplitudes / (amplitudes**2 + coupling @ amplitudes**2 + noise)
        weight = weights / (1 - receiver * amplitudes)
        load = (weight * receiver**2) @ (coupling + np.eye(users))
        amplitudes = np.minimum(1, weight * receiver / load)
    return amplitudes**2


@pytest.mark.parametrize("seed", range(4))
def test_sum_powers_reach_weighted_mmse(seed):
    stats = ChannelStatistics(**network(seed, users=6))
    found, f = solve(stats, "mse", power="optimised"), SumThroughput(stats)
    usual = f(found.phases, weighted_mmse(f, found.phases, stats.weights))
    assert found.sum_throughput >= usual * (1 - 1e-9) > f(found.phases)


@pytest.mark.parametrize("decoding", DECODINGS)
@pytest.mark.parametrize("objective", ["sum", "proportional"])
def test_no_other_optimiser_finds_better_powers(objective, decoding):
    stats = ChannelStatistics(**network(5))
    found = solve(stats, "mse", decoding=decoding, power="optimised", objective=objective)
    f = SumThroughput(stats, decoding=decoding, objective=objective)
    grid = np.array(list(itertools.product([1e-6, 0.1, 0.4, 1], repeat=4)))
    start = grid[f(np.zeros((len(grid), 6)), grid).argmax()]
    peer = optimize.minimize(lambda x: -f(found.phases, x), start, bounds=[(1e-9, 1)] * 4)
    assert found.objective >= -peer.fun * (1 - 1e-8)


@pytest.mark.parametrize("bits", [0, 1])
@pytest.mark.parametrize("design", DESIGNS)
def test_every_design_reports_the_true_value_of_its_answer(design, bits):
    arrays, objective = network(2), list(OBJECTIVES)[(DESIGNS.index(design) + bits) % 3]
    settings = {"decoding": "lsfd", "objective": objective, "phase_bits": bits, "generations": 10}
    found = solve(ChannelStatistics(**arrays), design, power="optimised", **settings)
    phases = np.nan_to_num(found.phases)
    if design == "no-ris":
        arrays |= {name: 0 * arrays[name] for name in ("ap_correlation", "ap_los")}
    rates, at_full_power = (
        general.user_throughput(arrays, phases, each, "lsfd") for each in (found.powers, None)
    )
    np.testing.assert_allclose(found.user_throughput, rates, rtol=1e-9)
    assert found.sum_throughput == pytest.approx(arrays["weights"] @ rates, rel=1e-9)
    assert found.objective == pytest.approx(
        OBJECTIVES[objective](rates, arrays["weights"]), rel=1e-9
    )
    assert found.objective >= OBJECTIVES[objective](at_full_power, arrays["weights"]) * (1 - 1e-12)
    assert 0 <= found.powers.min() <= found.powers.max() <= 1
    assert not bits or np.allclose(np.sin(phases), 0)


def test_each_objective_wins_on_its_own_measure():
    stats = generate_statistics("hotspot", **SMALL)
    found = [solve(stats, objective=name, power="optimised", generations=60) for name in OBJECTIVES]
    for own, measure in enumerate(OBJECTIVES.values()):
        assert np.argmax([measure(each.user_throughput, stats.weights) for each in found]) == own


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ({"decoding": "mmse"}, "lsfd"),
        ({"power": 0.5}, "optimised"),
        ({"objective": "fair"}, "max-min"),
    ],
)
def test_unknown_values_are_refused_with_the_known_ones(setting, cause):
    with pytest.raises(InputError, match=f"{next(iter(setting))}.*{cause}"):
        solve(ChannelStatistics(**network(0)), **setting)


def test_nmse_objective_and_gradient():
    arrays, phases = case("unstructured"), np.array(EXPECTED["unstructured"]["phases"])
    turn, energy = np.diag(np.exp(1j * phases)), arrays["pilot_snr"] * arrays["pilot_length"]
    turned = turn.conj().T @ arrays["ap_correlation"] @ turn
    delta = arrays["beta"] + np.einsum("mab,kba->mk", turned, arrays["user_correlation"]).real
    shares = arrays["pilot"][:, None] == arrays["pilot"]
    gamma = energy * delta**2 / (energy * delta @ shares + 1)

    quality = EstimationQuality(System().hardware(ChannelStatistics(**arrays)))
    values, slopes = quality.slopes(phases[None])
    assert values[0] == pytest.approx((gamma / delta).sum())
    np.testing.assert_allclose(
        slopes[0].imag, finite_differences(quality.values, phases), atol=1e-8
    )


def test_nmse_gradient_with_antennas_and_surfaces():
    quality, phases = (
        EstimationQuality(System().hardware(ChannelStatistics(**planar_network(3, 2)))),
        np.arange(40.0) ** 2,
    )
    gradient = quality.slopes(phases[None])[1][0].imag
    np.testing.assert_allclose(gradient, finite_differences(quality.values, phases), atol=1e-7)
