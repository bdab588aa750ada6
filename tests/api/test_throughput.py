import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from island_ris import ChannelStatistics, InputError, SumThroughput, generate_statistics, solve
from tests import literal
from tests.gradients import finite_differences
from tests.support import EXPECTED, SMALL, arrays_of, case, random_arrays

seeds = st.integers(0, 2**32)


@pytest.mark.parametrize("name", EXPECTED)
@pytest.mark.parametrize("tolerance", [0, 1e-3])
def test_reference_cases(name, tolerance):
    f, expected = SumThroughput(ChannelStatistics(**case(name)), tolerance), EXPECTED[name]
    np.testing.assert_allclose(f.sinr(expected["phases"]), expected["sinr"], rtol=1e-9)
    assert f(expected["phases"]) == pytest.approx(expected["sum_throughput"], rel=1e-9)


@pytest.mark.parametrize("name", EXPECTED)
@pytest.mark.parametrize("tolerance", [0, 1e-3])
def test_gradient_equals_finite_differences_of_the_literal_form(name, tolerance):
    arrays, phases = case(name), np.array(EXPECTED[name]["phases"])
    value, gradient = SumThroughput(ChannelStatistics(**arrays), tolerance).value_and_gradient(
        phases
    )
    truth = finite_differences(
        lambda rows: np.array([literal.sum_throughput(arrays, row) for row in rows]), phases
    )
    assert value == pytest.approx(EXPECTED[name]["sum_throughput"], rel=1e-9)
    np.testing.assert_allclose(gradient, truth, rtol=1e-6)


@given(seeds, st.integers(1, 5), st.integers(1, 4), st.integers(1, 6), st.integers(1, 6))
def test_any_matrices_match_the_literal_form(seed, aps, users, elements, rank):
    rng = np.random.default_rng(seed)
    arrays, phases = random_arrays(rng, aps, users, elements, rank), rng.uniform(-4, 4, elements)
    for tolerance in (0, 1e-3):
        f = SumThroughput(ChannelStatistics(**arrays), tolerance)
        assert f(phases) == pytest.approx(literal.sum_throughput(arrays, phases), rel=1e-9)
        truth = finite_differences(f, phases)
        np.testing.assert_allclose(f.value_and_gradient(phases)[1], truth, atol=1e-7)


@given(seeds)
def test_invariances(seed):
    rng = np.random.default_rng(seed)
    arrays, phases = random_arrays(rng), rng.uniform(-np.pi, np.pi, 5)
    f = SumThroughput(ChannelStatistics(**arrays))
    same = pytest.approx(f(phases), rel=1e-11)
    assert f(phases + rng.normal()) == same
    assert f(phases + 2 * np.pi * rng.integers(-3, 3, 5)) == same
    arrays["ap_correlation"] *= 1e-17
    arrays["user_correlation"] *= 1e17
    assert SumThroughput(ChannelStatistics(**arrays))(phases) == same


def test_phases_do_nothing_without_correlation():
    f = SumThroughput(generate_statistics(**SMALL, correlation="uncorrelated"))
    np.testing.assert_allclose(f(np.random.default_rng(0).normal(size=(3, 25))), f(np.zeros(25)))


@pytest.mark.parametrize("elements", [5, 20])
def test_a_network_that_nothing_reaches_gives_zero(elements):
    arrays = random_arrays(np.random.default_rng(0), elements=elements)
    stats = ChannelStatistics(
        **arrays | {name: 0 * arrays[name] for name in ("beta", "user_correlation")}
    )
    value, gradient = SumThroughput(stats, 1e-3).value_and_gradient(np.ones(elements))
    assert (value, abs(gradient).max(), solve(stats, generations=30).sum_throughput) == (0, 0, 0)


def test_no_ris_is_the_literal_form_without_matrices():
    arrays = case("planar")
    truth = literal.sinr(arrays | {"ap_correlation": 0 * arrays["ap_correlation"]}, np.zeros(16))
    np.testing.assert_allclose(solve(ChannelStatistics(**arrays), "no-ris").sinr, truth, rtol=1e-12)


def shuffled(stats):
    """The same surface with its elements numbered at random, which hides the planar structure."""
    arrays, order = arrays_of(stats), np.random.default_rng(0).permutation(stats.elements)
    for name in ("ap_correlation", "user_correlation"):
        arrays[name] = arrays[name][:, order][:, :, order]
    return ChannelStatistics(**arrays)


MEDIUM = {"aps": 30, "users": 6, "pilot_length": 3, "elements": 64}
NARROW = {"azimuth_concentration": 1e6, "elevation_deviation_deg": 0.01, "direct_probability": 0}
AROUND = {"ap_x_m": (5, 400), "ap_y_m": (-400, 400), "user_y_m": (-30, 30)}
GEOMETRIES = {
    "paper": lambda: generate_statistics("paper"),
    "hotspot": lambda: generate_statistics("hotspot"),
    "loaded": lambda: ChannelStatistics(**arrays_of(generate_statistics(**MEDIUM))),
    "not planar": lambda: shuffled(generate_statistics(**MEDIUM)),
    "isotropic": lambda: generate_statistics(**MEDIUM, correlation="isotropic"),
    "line of sight": lambda: generate_statistics("hotspot", **MEDIUM, **NARROW, ris_gain_db=40),
    "all around": lambda: generate_statistics("hotspot", **MEDIUM, **AROUND),
    "no direct links": lambda: generate_statistics(**MEDIUM, direct_probability=0, ris_gain_db=130),
    "half wavelength": lambda: generate_statistics(**MEDIUM, spacing_wavelengths=0.5, columns=16),
    "very weak": lambda: generate_statistics(**MEDIUM, noise_dbm=60),
    "very strong": lambda: generate_statistics(**MEDIUM, noise_dbm=-200, ris_gain_db=150),
    "one user counts": lambda: generate_statistics(**MEDIUM, weights=[0, 0, 0, 0, 0, 1]),
    "no structure": lambda: ChannelStatistics(
        **random_arrays(np.random.default_rng(1), 8, 3, 24, 24)
    ),
}


@pytest.mark.filterwarnings("ignore:the noise is .* below the thermal noise")
@pytest.mark.parametrize(
    "name", [pytest.param(n, marks=[pytest.mark.slow] * (n == "hotspot")) for n in GEOMETRIES]
)
def test_fast_path_and_reported_figures_keep_their_tolerances(name):
    stats = GEOMETRIES[name]()
    best, arrays, fast = solve(stats), arrays_of(stats), SumThroughput(stats, tolerance=1e-3)
    random = np.random.default_rng(5).uniform(-np.pi, np.pi, (3, stats.elements))
    for phases in (np.zeros(stats.elements), *random, best.phases):
        sinr = literal.sinr(arrays, phases)
        truth = stats.data_bandwidth_mhz * stats.weights @ np.log1p(sinr) / np.log(2)
        assert fast(phases) == pytest.approx(truth, rel=1e-3, abs=0)
        np.testing.assert_allclose(fast.sinr(phases), sinr, rtol=1e-6)
    assert best.sum_throughput == pytest.approx(truth, rel=1e-6, abs=0)


@pytest.mark.parametrize("tolerance", [1e-1, 1e-2, 1e-5, 1e-8])
def test_other_tolerances_hold(tolerance):
    stats = generate_statistics("hotspot", **MEDIUM)
    phases = np.vstack([np.zeros(64), np.linspace(0, 99, 64) ** 2, solve(stats).phases])
    truth = SumThroughput(stats)(phases)
    np.testing.assert_allclose(SumThroughput(stats, tolerance)(phases), truth, rtol=tolerance)


@pytest.mark.parametrize("name", ["loaded", "not planar", "isotropic"])
def test_fast_gradient_is_near_the_exact_one(name):
    stats, phases = GEOMETRIES[name](), np.random.default_rng(2).uniform(-3, 3, (2, 64))
    exact, fast = (SumThroughput(stats, t).value_and_gradient(phases)[1] for t in (0, 1e-3))
    assert np.linalg.norm(fast - exact) < 0.01 * np.linalg.norm(exact)


def test_shapes_of_results_and_refusals():
    f = SumThroughput(ChannelStatistics(**case("planar")))
    assert isinstance(f(np.zeros(16)), float)
    assert (f(np.zeros((3, 16))).shape, f.sinr(np.zeros((3, 16))).shape) == ((3,), (3, 6))
    for phases, cause in (
        (np.zeros((16, 1)), r"\(I, 16\)"),
        ([np.nan] * 16, "nan"),
        ([1j] * 16, "complex"),
    ):
        with pytest.raises(InputError, match=cause):
            f(phases)
    with pytest.raises(InputError, match="load_statistics"):
        SumThroughput("drop.npz")
    with pytest.raises(InputError, match="tolerance"):
        SumThroughput(f.stats, tolerance=-1)
