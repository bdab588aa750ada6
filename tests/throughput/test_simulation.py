import numpy as np
import pytest

from island_ris import ChannelStatistics, SumThroughput
from island_ris.throughput.simulation import allowed_deviation, simulate
from tests.support import DATA, random_arrays


def terms_one_by_one(arrays, phases):
    """The paper's signal, noise and T1 to T4, with a loop for every sum."""
    turn, (aps, users) = np.diag(np.exp(1j * phases)), arrays["beta"].shape
    energy, rho = arrays["pilot_snr"] * arrays["pilot_length"], arrays["uplink_snr"]
    theta = (turn.conj().T @ arrays["ap_correlation"] @ turn)[:, None] @ arrays["user_correlation"]
    delta = arrays["beta"] + np.trace(theta, axis1=2, axis2=3).real
    rows = []
    for k in range(users):
        group = np.flatnonzero(arrays["pilot"] == arrays["pilot"][k])
        c = np.sqrt(energy) * delta[:, k] / (energy * delta[:, group].sum(axis=1) + 1)
        gamma = np.sqrt(energy) * delta[:, k] * c
        t1 = sum(gamma[m] * delta[m, i] for m, i in np.ndindex(aps, users))
        t2 = sum(
            c[m] * c[n] * np.trace(theta[m, i] @ theta[n, j])
            for m, n, i in np.ndindex(aps, aps, users)
            for j in group
        )
        t3 = sum(c[m] ** 2 * np.trace(theta[m, i] @ theta[m, i]) for m in range(aps) for i in group)
        t4 = sum((c @ delta[:, i]) ** 2 for i in group if i != k)
        rows.append([gamma.sum() ** 2, gamma.sum() / rho, t1, *energy * np.real([t2, t3, t4])])
    return np.array(rows).T


def test_closed_form_agrees_with_the_channels_and_needs_every_term():
    rng = np.random.default_rng(3)
    arrays = random_arrays(rng, aps=3, users=3, elements=4, rank=1) | {"pilot": np.array([0, 0, 1])}
    stats, phases = ChannelStatistics(**arrays), rng.uniform(-np.pi, np.pi, 4)
    simulated, limit = simulate(stats, phases, 600_000, rng), allowed_deviation(3)
    closed = SumThroughput(stats).sinr(phases)
    assert abs(simulated.deviations(closed)).max() < limit
    np.testing.assert_allclose(simulated.sinr, closed, rtol=0.02)

    signal, noise, *terms = terms_one_by_one(arrays, phases)
    np.testing.assert_allclose(signal / (noise + sum(terms)), closed, rtol=1e-9)
    for left_out in terms:
        without = signal / (noise + sum(terms) - left_out)
        assert abs(simulated.deviations(without)).max() > 2 * limit


def test_the_standard_error_is_the_spread_of_repeated_simulations():
    rng = np.random.default_rng(0)
    stats = ChannelStatistics(**random_arrays(rng))
    runs = [simulate(stats, np.zeros(5), 2000, rng) for _ in range(40)]
    claimed = np.mean([run.standard_error for run in runs], axis=0)
    np.testing.assert_allclose(np.std([run.sinr for run in runs], axis=0), claimed, rtol=0.35)


@pytest.mark.parametrize("name", ["planar", "shared_sinc", "unreachable_user"])
def test_verify_passes(cli, name):
    assert "They agree" in cli("verify", DATA / f"cases/{name}.npz").out


def test_verify_fails_on_a_wrong_closed_form(cli, monkeypatch):
    right = SumThroughput.sinr
    monkeypatch.setattr(SumThroughput, "sinr", lambda f, phases: 1.2 * right(f, phases))
    assert "DISAGREE" in cli("verify", DATA / "cases/shared_sinc.npz", expect=1).out
