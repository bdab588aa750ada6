"""The closed form with noise at the surfaces and two faces, against the dense form."""

import numpy as np
import pytest

from island_ris import ChannelStatistics, InputError, SumThroughput, generate_statistics
from island_ris.links.choice import link_of
from island_ris.objective.angles import AngleObjective
from island_ris.objective.form import Accuracy
from island_ris.objective.system import System
from tests.gradients import assert_gradient
from tests.hardware.dense import Dense
from tests.hardware.networks import KINDS, SHAPES, noisy_network, noisy_statistics
from tests.networks import planar_network
from tests.support import crossed


def any_coefficients(stats, seed=0):
    size = stats.surfaces * stats.elements
    return np.random.default_rng(seed).normal(size=(2, size, 2)) @ [1, 1j]


@crossed(2, shape=SHAPES, kind=["passive", "active", "star"])
def test_any_coefficients_give_the_dense_form_on_both_links(shape, kind):
    arrays = noisy_network(shape)
    stats, rng = ChannelStatistics(**arrays), np.random.default_rng(1)
    front, back = any_coefficients(stats)
    back = back if kind == "star" else None
    settings = {"surface_type": kind}
    settings |= {"amplifier_noise_dbm": stats.noise_dbm + 10} if kind == "active" else {}
    dense = Dense(arrays, front, back, 10.0 * (kind == "active"))
    powers, shares = rng.random(4), rng.random((stats.aps, 4)) * stats.serving / 4
    for decoding in "equal", "lsfd":
        f = SumThroughput(stats, decoding=decoding, **settings)
        np.testing.assert_allclose(f.sinr_at(front, back), dense.uplink(None, decoding), 1e-9)
        found = f.sinr_at(front, back, powers)
        np.testing.assert_allclose(found, dense.uplink(powers, decoding), 1e-9)
    f = SumThroughput(stats, link="downlink", **settings)
    np.testing.assert_allclose(f.sinr_at(front, back, shares), dense.downlink(shares)[0], 1e-9)
    quiet = Dense(arrays | {"surface_noise": 0}, front, back)
    assert (abs(dense.uplink() / quiet.uplink() - 1) > 0.03).any()


@pytest.mark.parametrize("correlation", ["isotropic", "uncorrelated"])
def test_surfaces_of_one_matrix_take_two_faces_and_noise(correlation):
    arrays = planar_network(correlation=correlation) | {"behind": [[0, 1, 0, 1], [1, 1, 1, 1]]}
    for noise in {}, {"surface_noise": 1e4 * np.eye(20)}:
        stats = ChannelStatistics(**arrays | noise)
        front, back = any_coefficients(stats)
        found = SumThroughput(stats, surface_type="star").sinr_at(front, back)
        np.testing.assert_allclose(found, Dense(arrays | noise, front, back).uplink(), 1e-9)


@pytest.mark.parametrize("shape", ["dense", "planar"])
def test_one_surface_may_be_quiet_and_another_hear_nobody(shape):
    arrays = noisy_network(shape) | {"behind": [[0, 0, 0, 1], [1, 1, 1, 1]]}
    arrays["surface_noise"][0] = 0
    stats = ChannelStatistics(**arrays)
    phases = np.arange(2.0 * stats.elements)
    rates = np.log2(1 + Dense(arrays, np.exp(1j * phases)).uplink()) * stats.data_bandwidth_mhz
    for tolerance in 1e-9, 1e-3:
        found = SumThroughput(stats, tolerance)(phases)
        assert found == pytest.approx(stats.weights @ rates, rel=tolerance)


def test_amplitudes_count_on_an_uncorrelated_surface_which_ignores_phases():
    stats = generate_statistics("hotspot", aps=4, users=3, elements=6, correlation="uncorrelated")
    front = any_coefficients(stats)[0]
    arrays = stats.variables() | {
        n: getattr(stats, n) for n in ("ap_correlation", "user_correlation")
    }
    truth = Dense(arrays, front).uplink()
    np.testing.assert_allclose(SumThroughput(stats).sinr_at(front), truth, 1e-9)
    both = SumThroughput(stats).sinr_at([front, 0 * front + 1])
    np.testing.assert_allclose(both, [truth, SumThroughput(stats).sinr(np.zeros(6))], 1e-9)


@pytest.mark.parametrize("shape", ["dense", "planar", "rician"])
def test_a_probe_hears_the_output_of_its_surface(shape):
    arrays = noisy_network(shape)
    stats = ChannelStatistics(**arrays)
    link = link_of(stats, System.parse(KINDS["active"] | {"link": "downlink"}))
    design = link.design(np.random.default_rng(0).normal(size=link.hardware.size))
    reported, v = link.report(design), design.coefficients[0]
    sinr, outputs = Dense(arrays, v, None, 1.0).downlink(reported.powers)
    np.testing.assert_allclose(reported.sinr, sinr, 1e-9)
    np.testing.assert_allclose(
        0.02 * reported.loads[0], outputs * 10 ** (stats.noise_dbm / 10), 1e-9
    )


def test_a_pilot_may_have_any_label():
    arrays, phases = noisy_network(), np.arange(8.0)
    shifted = ChannelStatistics(**arrays | {"pilot": arrays["pilot"] - 1})
    truth = Dense(arrays, np.exp(1j * phases)).uplink()
    np.testing.assert_allclose(SumThroughput(shifted).sinr(phases), truth, 1e-9)


SYSTEMS = {
    "lsfd": {"decoding": "lsfd", "power": "optimised", "objective": "proportional"},
    "equal": {"group_size": [2, 2], "phase_error_deg": 20, "failed_share": 0.2},
    "rule": {"link": "downlink"},
    "shares": {"link": "downlink", "power": "optimised"},
    "local": {"processing": "local-mmse", "decoding": "lsfd", "power": "optimised"},
    "central": {"processing": "central-mmse", "power": "optimised"},
    "local down": {"processing": "local-mmse", "link": "downlink"},
    "central down": {"processing": "central-mmse", "link": "downlink", "power": "optimised"},
}


@crossed(3, system=SYSTEMS, kind=KINDS, shape=["dense", "rician"])
def test_the_gradient_of_every_angle(system, kind, shape):
    """An active surface's budget is so small that the downlink's data pass it."""
    settings = SYSTEMS[system] | KINDS[kind] | {"draws": 100}
    if kind == "active":
        settings |= {"amplitude_min": 0.3, "surface_power_mw": 2e-3}
    stats = noisy_statistics(shape)
    stats.downlink_snr *= 1e3
    objective = AngleObjective.of(link_of(stats, System.parse(settings)), Accuracy.EXACT)
    point = objective.space().random(1, np.random.default_rng(2)) / 2
    assert_gradient(objective.values, point[0], objective.values_and_gradients(point)[1][0])


@crossed(3, kind=KINDS, link=["uplink", "downlink"], shape=["planar", "rician", "mixed"])
def test_a_truncated_form_keeps_its_tolerance_and_its_gradient(kind, link, shape):
    stats, settings = noisy_statistics(shape), KINDS[kind] | {"link": link}
    phases = np.random.default_rng(0).uniform(-3, 3, (3, 48))
    exact, fast = (SumThroughput(stats, each, **settings) for each in (0, 1e-3))
    (truth, slopes), found = exact.value_and_gradient(phases), fast.value_and_gradient(phases)
    np.testing.assert_allclose(found[0], truth, 1e-3)
    np.testing.assert_allclose(found[1], slopes, atol=0.03 * abs(slopes).max())


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("link", ["uplink", "downlink"])
def test_users_get_the_gradient_of_the_phases_as_the_rest_follows_them(kind, link):
    """In the downlink the gains are lowered to their budgets, and so follow the phases too."""
    stats, lossy = noisy_statistics(), {"amplitude_min": 0.3} if kind == "active" else {}
    stats.downlink_snr *= 100
    f = SumThroughput(stats, link=link, **KINDS[kind], **lossy)
    phases = np.random.default_rng(3).normal(size=8)
    assert_gradient(f, phases, f.value_and_gradient(phases)[1], step=1e-3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((np.ones(7),), r"reflection has shape \(7,\); expected \(8,\)"),
        ((np.ones(8), np.ones(8)), "surface_type is not star"),
        ((np.full(8, np.nan),), "reflection holds nan"),
        ((np.ones(8), None, np.full(4, 2)), "powers holds 2"),
    ],
)
def test_coefficients_that_cannot_be_judged_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        SumThroughput(noisy_statistics()).sinr_at(*arguments)
