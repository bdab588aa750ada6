"""The exact SINRs and their gradients, against the dense formula and finite differences."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from island_ris import ChannelStatistics, InputError, SumThroughput, solve
from tests import general
from tests.gradients import assert_gradient
from tests.networks import WIDER, any_network, planar_network, wider_case
from tests.support import crossed

DECODINGS = ("equal", "lsfd")
sizes = st.integers(1, 3)


def assert_gradients(f, phases, powers):
    _, d_phases, d_powers = f.value_and_gradients(phases, powers)
    assert_gradient(lambda rows: f(rows, powers), phases, d_phases, step=1e-4)
    assert_gradient(lambda rows: f(np.tile(phases, (len(rows), 1)), rows), powers, d_powers)


@pytest.mark.parametrize("decoding", DECODINGS)
@pytest.mark.parametrize("name", WIDER)
def test_reference_cases(name, decoding):
    f, case = SumThroughput(ChannelStatistics(**wider_case(name)), decoding=decoding), WIDER[name]
    phases, powers = np.array(case["phases"]), np.array(case["powers"])
    np.testing.assert_allclose(f.sinr(phases, powers), case["sinr"][decoding], rtol=1e-9)
    assert_gradients(f, phases, powers)


@given(
    st.integers(0, 2**32),
    sizes,
    sizes,
    sizes,
    sizes,
    sizes,
    st.booleans(),
    st.sampled_from(DECODINGS),
)
def test_any_network_matches_the_dense_formula(
    seed, aps, users, elements, antennas, surfaces, sights, decoding
):
    rng = np.random.default_rng(seed)
    arrays = any_network(rng, aps, users + 1, elements, antennas, surfaces, sights)
    f = SumThroughput(ChannelStatistics(**arrays), decoding=decoding)
    phases, powers = rng.uniform(-4, 4, surfaces * elements), rng.uniform(0.1, 0.9, users + 1)
    assert_gradients(f, phases, powers)
    powers[0] = 0
    truth = general.sinr(arrays, phases, powers, decoding)
    np.testing.assert_allclose(f.sinr(phases, powers), truth, rtol=1e-9)


def near_field():
    arrays = planar_network(2, 3)
    return arrays | {"ap_los": arrays["ap_los"] * np.exp(0.1j * np.arange(20) ** 2)}


def behind_a_surface():
    arrays = planar_network(2, 3)
    for name in ("ap_correlation", "ap_los", "user_correlation", "user_los"):
        arrays[name][0, :2] = 0
    arrays["user_correlation"][1] = arrays["user_los"][1] = 0
    return arrays


PLANAR = {
    "one antenna": planar_network,
    "copies of one antenna": lambda: planar_network(3),
    "rician": lambda: planar_network(1, 3),
    "rician arrays": lambda: planar_network(3, 1e4),
    "one row": lambda: planar_network(2, 3, rows=1, columns=17),
    "one matrix": lambda: planar_network(2, correlation="isotropic"),
    "uncorrelated": lambda: planar_network(2, correlation="uncorrelated"),
    "uncorrelated and rician": lambda: planar_network(2, 3, correlation="uncorrelated"),
    "near field": near_field,
    "behind a surface": behind_a_surface,
}


@pytest.mark.parametrize("decoding", DECODINGS)
@pytest.mark.parametrize("name", PLANAR)
def test_planar_surfaces_match_the_dense_formula(name, decoding):
    arrays, rng = PLANAR[name](), np.random.default_rng(3)
    stats = ChannelStatistics(**arrays)
    f = SumThroughput(stats, decoding=decoding)
    phases, powers = rng.uniform(-3, 3, 2 * stats.elements), rng.uniform(0.2, 0.9, 4)
    truth = general.sinr(arrays, phases, powers, decoding)
    np.testing.assert_allclose(f.sinr(phases, powers), truth, rtol=1e-9)
    assert_gradients(f, phases, powers)


def test_lsfd_never_loses_to_equal_weights():
    stats = ChannelStatistics(**any_network(np.random.default_rng(0), aps=6))
    phases = np.random.default_rng(1).uniform(-3, 3, (20, 6))
    equal, lsfd = (SumThroughput(stats, decoding=each).sinr(phases) for each in DECODINGS)
    assert (lsfd > equal).all()


@pytest.mark.parametrize(
    ("powers", "cause"),
    [
        ([1, 1, 1], "expected 4 values, one for each user"),
        ([1, 1, 1, 100], "powers holds 100; expected shares of the full power, from 0 to 1"),
        ([1, 1, 1, -0.5], "from 0 to 1"),
        ([1, 1, 1, np.nan], "nan"),
        (np.ones((2, 4)), "expected 4 values"),
    ],
)
def test_bad_powers_are_refused(powers, cause):
    f = SumThroughput(ChannelStatistics(**any_network(np.random.default_rng(0))))
    with pytest.raises(InputError, match=cause):
        f(np.zeros(6), powers)


def scaled(arrays, **factors):
    return arrays | {name: factor * arrays[name] for name, factor in factors.items()}


EXTREMES = {
    "very weak": lambda a: scaled(a, pilot_snr=1e-14, uplink_snr=1e-14),
    "very strong": lambda a: scaled(a, pilot_snr=1e6, uplink_snr=1e9),
    "rays alone": lambda a: scaled(a, beta=0, ap_correlation=0, user_correlation=0),
    "no direct links": lambda a: scaled(a, beta=0, direct_los=0),
    "dark surfaces": lambda a: scaled(a, ap_correlation=0, ap_los=0),
    "one pilot": lambda a: scaled(a, pilot=0),
    "a deaf AP": lambda a: scaled(
        a,
        beta=np.arange(5)[:, None] > 0,
        direct_los=np.arange(5)[:, None, None] > 0,
        ap_correlation=np.arange(5)[:, None, None] > 0,
        antenna_los=np.arange(5)[:, None] > 0,
    ),
    "a user unheard": lambda a: scaled(
        a,
        beta=np.arange(4) > 0,
        direct_los=np.arange(4)[:, None] > 0,
        user_correlation=np.arange(4)[:, None, None] > 0,
        user_los=np.arange(4)[:, None] > 0,
    ),
}


@pytest.mark.filterwarnings("ignore:.*leaves out")
@crossed(6, name=EXTREMES, antennas=[1, 2], objective=["sum", "max-min", "proportional"])
def test_extreme_networks_are_solved_and_reported_rightly(name, antennas, objective):
    arrays = EXTREMES[name](planar_network(antennas, 3, ris_gain_db=0))
    system = {"decoding": "lsfd", "power": "optimised", "objective": objective}
    stats = ChannelStatistics(**arrays)
    best = solve(stats, generations=8, **system)
    truth = general.sinr(arrays, best.phases, best.powers, "lsfd")
    np.testing.assert_allclose(best.sinr, truth, rtol=1e-6)
    fast = SumThroughput(stats, 1e-3, **system)
    assert fast(best.phases, best.powers) == pytest.approx(best.objective, rel=1e-3, abs=0)
    assert best.objective > 0
