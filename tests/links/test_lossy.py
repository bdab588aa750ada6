"""Lossy elements against the dense reference, which takes θ − j ln a(θ) as the phase."""

import itertools
import json

import numpy as np
import pytest
from scipy.optimize import minimize

from island_ris import (
    ChannelStatistics,
    InputError,
    SumThroughput,
    generate_statistics,
    run_study,
    save_statistics,
    solve,
)
from island_ris.hardware.element import LossyElement
from island_ris.links.budget import LinkBudget
from island_ris.links.choice import link_of
from island_ris.objective.form import Accuracy
from island_ris.objective.system import System
from island_ris.study.designs import DESIGNS
from tests import gains
from tests.gradients import assert_gradient
from tests.networks import any_network, planar_network

pytestmark = pytest.mark.filterwarnings("ignore:.*(passive surface|no cosine)")

USUAL = {"amplitude_min": 0.2}
LAWS = [
    USUAL,
    {"amplitude_min": 0.0, "amplitude_exponent": 0.3, "amplitude_offset_rad": -2.0},
    {"amplitude_min": 0.0, "amplitude_exponent": 3.0},
]
DIP = 0.43 * np.pi - np.pi / 2
SMALL = {"aps": 6, "users": 3, "pilot_length": 2}
NETWORKS = {
    "dense": lambda: any_network(np.random.default_rng(0)),
    "planar": lambda: planar_network(antennas=2, rician=1.0),
    "isotropic": lambda: planar_network(correlation="isotropic"),
    "uncorrelated": lambda: planar_network(correlation="uncorrelated"),
}


def amplitude(phases, amplitude_min, amplitude_exponent=1.6, amplitude_offset_rad=0.43 * np.pi):
    height = (1 + np.sin(phases - amplitude_offset_rad)) / 2
    return amplitude_min + (1 - amplitude_min) * height**amplitude_exponent


def reference(stats, phases, law, link="uplink", powers=None, decoding="equal"):
    lossy = phases - 1j * np.log(amplitude(phases, **law) + 1e-300)
    dense = {name: getattr(stats, name) for name in ("ap_correlation", "user_correlation")}
    truth = gains.maximum_ratio(stats.variables() | dense, lossy)
    if link == "downlink":
        return gains.downlink(truth, stats.downlink_snr, powers)
    powers = np.ones(stats.users) if powers is None else powers
    return gains.uplink(truth, stats.uplink_snr, powers, stats.serving, decoding)


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("network", NETWORKS)
def test_sinrs_and_gradients(network, law):
    stats = ChannelStatistics(**NETWORKS[network]() | {"downlink_snr": 1e3})
    rng = np.random.default_rng(1)
    phases = rng.uniform(-np.pi, np.pi, stats.surfaces * stats.elements)
    for system, powers in (
        ({"decoding": "lsfd"}, rng.random(stats.users)),
        ({"link": "downlink"}, rng.random((stats.aps, stats.users)) / stats.users),
    ):
        f = SumThroughput(stats, **system, **law)
        truth = reference(stats, phases, law, powers=powers, **system)
        np.testing.assert_allclose(f.sinr(phases, powers), truth, rtol=1e-9)
        assert_gradient(f, phases, f.value_and_gradient(phases)[1])


@pytest.mark.parametrize("exponent", [0.1, 0.5, 1.6])
def test_an_element_may_sit_in_a_dip_of_zero(exponent):
    law = {"amplitude_min": 0, "amplitude_exponent": exponent, "amplitude_offset_rad": np.pi / 2}
    stats = generate_statistics(elements=20, **SMALL)
    some, dark = np.arange(20) % 2 * 2.0, np.zeros(20)
    for f in (SumThroughput(stats, tolerance, **law) for tolerance in (0, 1e-3)):
        np.testing.assert_allclose(f.sinr(some), reference(stats, some, law), rtol=1e-9)
        assert abs(f.value_and_gradient(some)[1][::2]).max() < 1e-50
        assert f(dark) == pytest.approx(solve(stats, "no-ris").objective, rel=1e-3)


@pytest.mark.parametrize(
    ("law", "settings"),
    [
        (USUAL, {"correlation": "uncorrelated", "ris_gain_db": 130}),
        pytest.param(
            {"amplitude_min": 0, "amplitude_exponent": 8},
            {"scenario": "campus", "correlation": "uncorrelated", "ris_gain_db": 30},
            marks=pytest.mark.slow,
        ),
    ],
)
@pytest.mark.parametrize("link", ["uplink", "downlink"])
def test_the_tolerance_holds_where_one_element_does_all_the_reflecting(law, settings, link):
    sizes = {"aps": 12, "users": 6, "pilot_length": 3, "elements": 36}
    stats = generate_statistics(direct_probability=0, **sizes, **settings)
    size = stats.surfaces * stats.elements
    phases = DIP + np.pi * np.vstack([np.eye(size)[:: stats.surfaces], np.full(size, 0.01)])
    truth = SumThroughput(stats, link=link, **law)(phases)
    for tolerance in (1e-2, 1e-3):
        found = SumThroughput(stats, tolerance, link=link, **law)(phases)
        np.testing.assert_allclose(found, truth, rtol=tolerance)


@pytest.mark.parametrize(("link", "bits"), [("uplink", 0), ("downlink", 2)])
def test_every_design_is_judged_with_the_loss(link, bits):
    def own(objective, rng):
        tried = rng.uniform(-3, 3, (20, objective.elements))
        return tried[objective(tried).argmax()]

    settings = SMALL | {"elements": 6, "correlation": "uncorrelated"}
    stats, search = generate_statistics(**settings), {"phase_bits": bits, "generations": 6}
    values = {}
    for design in [*(name for name in DESIGNS if name != "no-ris"), own]:
        found = solve(stats, design, link=link, **search, **USUAL)
        truth = reference(stats, found.phases, USUAL, link, found.powers)
        np.testing.assert_allclose(found.sinr, truth, rtol=1e-9)
        values[found.design] = found.objective
    assert values["memetic"] > 1.001 * values["random"]


@pytest.mark.parametrize(("bits", "phase"), [(0, 0.93 * np.pi), (1, -np.pi), (4, 0.875 * np.pi)])
def test_equal_phases_are_those_that_reflect_most(bits, phase):
    found = solve(generate_statistics(elements=4, **SMALL), "mse", phase_bits=bits, **USUAL)
    np.testing.assert_allclose(found.phases, phase)


@pytest.mark.parametrize(("bits", "elements"), [(1, 10), (2, 6)])
def test_the_walk_finds_the_best_point_of_the_grid(bits, elements):
    stats = generate_statistics("hotspot", elements=elements, ris_gain_db=20, **SMALL)
    grid = np.array(list(itertools.product(range(2**bits), repeat=elements))) * 2 * np.pi / 2**bits
    found = solve(stats, phase_bits=bits, generations=40, **USUAL)
    assert found.objective == pytest.approx(SumThroughput(stats, **USUAL)(grid).max())


@pytest.mark.parametrize("offset", [0.43 * np.pi, np.pi / 2])
def test_a_slope_foretells_any_turn_of_a_linear_function(offset):
    element, rng = LossyElement(0, 1.6, offset), np.random.default_rng(0)
    phases, d_v = np.arange(-4, 4)[None] * np.pi / 4, rng.normal(size=(1, 16)).view(complex)

    def value(phases):
        return (d_v.conj() * amplitude(phases, 0, 1.6, offset) * np.exp(1j * phases)).real

    turns, foretold = element.best_turns(phases, element.reflect(phases)[1](d_v), np.pi / 4)
    best = np.max([value(phases + k * np.pi / 4) for k in (-2, -1, 1, 2, 4)], axis=0)
    np.testing.assert_allclose(value(phases + turns), best, atol=1e-12)
    np.testing.assert_allclose(foretold, best - value(phases), atol=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize(("least", "lead"), [(0.2, -1e-3), (0.0, 0.01)])
def test_the_search_matches_scipy_and_frees_elements_from_a_deep_dip(least, lead):
    stats = generate_statistics("hotspot", 100, elements=49, aps=40)
    f = SumThroughput(stats, 1e-3, amplitude_min=least)

    def cost(phases):
        return tuple(-each for each in f.value_and_gradient(phases))

    starts = np.random.default_rng(0).uniform(-np.pi, np.pi, (3, 49))
    best = max(-minimize(cost, start, jac=True, method="L-BFGS-B").fun for start in starts)
    assert solve(stats, amplitude_min=least).objective > (1 + lead) * best


@pytest.mark.parametrize("link", ["uplink", "downlink"])
def test_evaluate_and_verify_take_the_law(cli, monkeypatch, link):
    stats = ChannelStatistics(**NETWORKS["dense"]() | {"downlink_snr": 7.0})
    save_statistics(stats, "drop.npz")
    np.save("phases.npy", phases := np.linspace(-3, 3, 6))
    words = "drop.npz", "--phases=phases.npy", f"--link={link}", "--amplitude-min=0.2"
    printed = json.loads(cli("evaluate", *words, "--json").out)
    truth = reference(stats, phases, USUAL, link, np.array(printed["powers"]))
    np.testing.assert_allclose(printed["sinr"], truth, rtol=1e-9)
    assert "They agree" in cli("verify", *words, "--draws=5000").out
    monkeypatch.setattr(LossyElement, "_law", lambda _, x: (np.ones(x.shape), 0))
    assert "DISAGREE" in cli("verify", *words, "--draws=5000", expect=1).out


def test_the_link_budget_averages_the_lossy_cascade():
    stats = generate_statistics(elements=16, **SMALL)
    phases = np.random.default_rng(0).uniform(-np.pi, np.pi, (20_000, 16))
    v = amplitude(phases, **USUAL) * np.exp(1j * phases)
    mean = v.conj().T @ v / len(v)
    traces = np.einsum("ab,mab,kba->mk", mean, stats.ap_correlation, stats.user_correlation).real
    found = LinkBudget.of(stats, System(**USUAL)).cascade_db
    assert found == pytest.approx(10 * np.log10(np.median(traces)), abs=0.1)


@pytest.mark.parametrize(
    ("settings", "idle"),
    [
        ({"amplitude_exponent": 2}, "amplitude_exponent has no effect, since amplitude_min is 1"),
        ({"amplitude_offset_rad": 1}, "amplitude_offset_rad has no effect, since amplitude_min"),
        (USUAL | {"amplitude_exponent": 0}, "amplitude_min has no effect, since amplitude_expo"),
        ({"draws": 500}, "draws has no effect, since processing is mr"),
    ],
)
def test_a_law_with_no_loss_changes_no_bit(settings, idle):
    stats = generate_statistics(elements=4, **SMALL)
    with pytest.warns(UserWarning, match=idle):
        found = solve(stats, generations=4, **settings)
    np.testing.assert_array_equal(found.phases, solve(stats, generations=4).phases)


def test_the_loss_can_be_swept():
    sweep, settings = {"amplitude_min": [0.2, 1]}, SMALL | {"elements": 4}
    results = run_study(designs="random", realizations=1, sweep=sweep, progress=False, **settings)
    stats = generate_statistics(**settings)
    for least in sweep["amplitude_min"]:
        case = results.sel(amplitude_min=least).squeeze()
        truth = reference(stats, case.phases.values, {"amplitude_min": least})
        rates = stats.data_bandwidth_mhz * np.log2(1 + truth)
        np.testing.assert_allclose(case.user_throughput, rates, rtol=1e-6)


@pytest.mark.parametrize(
    ("name", "value", "expected"),
    [
        ("amplitude_offset_rad", 77.4, "expected radians, from -2π to 2π; 77.4 degrees are 1.351"),
        ("amplitude_min", -14, "greater than or equal to 0"),
        ("amplitude_min", 20, "less than or equal to 1"),
        ("amplitude_exponent", -1, "greater than or equal to 0"),
    ],
)
def test_a_law_in_other_units_is_refused(name, value, expected):
    with pytest.raises(InputError, match=f"{name} is {value}: .*{expected}"):
        SumThroughput(generate_statistics(elements=4, **SMALL), **{name: value})


@pytest.mark.parametrize("objective", ["sum", "proportional"])
def test_a_user_whom_the_dip_all_but_silences_overflows_no_slope(objective):
    stats = generate_statistics("hotspot", elements=25, direct_probability=0, **SMALL)
    link = link_of(stats, System(amplitude_min=0, objective=objective), 1e-3)
    phases = link.hardware.simple_settings()[1] + np.outer([1e-1, 1e-2, 1e-3], np.cos(range(25)))
    assert np.isfinite(link.at(Accuracy.SURROGATE).differential(phases).slopes).all()
