"""What designs make of each kind of hardware, checked on dense matrices."""

import itertools

import numpy as np
import pytest

from island_ris import ChannelStatistics, InputError, SumThroughput, generate_statistics, solve
from island_ris.study.designs import SEARCHES
from tests.hardware.dense import Dense
from tests.hardware.networks import KINDS, WINDOW, noisy_network, noisy_statistics
from tests.support import crossed

ACTIVE = KINDS["active"]
SYSTEMS = [
    {},
    {"decoding": "lsfd", "power": "optimised", "objective": "max-min"},
    {"link": "downlink", "objective": "proportional"},
    {"link": "downlink", "power": "optimised"},
]
SAMPLED = [
    {"link": link, "processing": processing, "draws": 100, "power": power}
    for link, power in zip(
        ["uplink", "downlink"] * 2, ["full", "optimised", "optimised", "full"], strict=True
    )
    for processing in ("local-mmse", "central-mmse")
]


def giving(**answer):
    def design(objective, rng):
        return answer

    return design


def assert_buildable(found, kind, bits):
    r, t = found.reflection, found.transmission
    if bits:
        np.testing.assert_allclose(np.sin(found.phases * 2 ** (bits - 1)), 0, atol=1e-9)
    if kind == "active":
        np.testing.assert_allclose(abs(r) ** 2, found.gains.repeat(4), 1e-12)
        assert (found.gains <= 10**1.2).all()
        assert (found.surface_output_mw <= 0.02).all()
    elif kind == "interference":
        assert t is None
        np.testing.assert_allclose(r, np.exp(1j * found.phases))
    else:
        np.testing.assert_allclose(r, np.sqrt(found.splits) * np.exp(1j * found.phases), atol=1e-7)
        back = np.sqrt(1 - found.splits) * np.exp(1j * found.transmission_phases)
        np.testing.assert_allclose(t, back, atol=1e-7)
        np.testing.assert_allclose(abs(r) ** 2 + abs(t) ** 2, 1, 1e-12)
        broken = {"splitting": 0, "coupled": (r * t.conj()).real, "switching": r * t}[kind]
        np.testing.assert_allclose(broken, 0, atol=1e-12)


@crossed(9, kind=KINDS, design=[*SEARCHES, "random", "mse"], number=range(len(SYSTEMS)))
def test_every_design_can_be_built_and_has_the_sinrs_of_the_dense_form(kind, design, number):
    arrays, system, bits = (
        noisy_network() | {"downlink_snr": 400.0},
        SYSTEMS[number],
        len(design) % 3,
    )
    stats, settings = ChannelStatistics(**arrays), KINDS[kind] | system | {"phase_bits": bits}
    found = solve(stats, design, generations=6, islands=2, **settings)
    assert_buildable(found, kind, bits)
    dense = Dense(arrays, found.reflection, found.transmission, 1.0 * (kind == "active"))
    if "link" in system:
        truth, output = dense.downlink(found.powers)
    else:
        truth, output = dense.uplink(found.powers, system.get("decoding", "equal")), dense.output(5)
    np.testing.assert_allclose(found.sinr, truth, 1e-9, 1e-14)
    if kind == "active":
        np.testing.assert_allclose(
            found.surface_output_mw, 1e-4 * np.maximum(output, dense.output(3)), 1e-9
        )
    if design in SEARCHES and design != "nmse":
        assert found.objective >= solve(stats, "mse", **settings).objective * (1 - 1e-9)


@crossed(5, kind=KINDS, system=SAMPLED, design=["memetic", "ide"])
def test_every_kind_is_designed_under_mmse(kind, system, design):
    stats, settings = noisy_statistics(), KINDS[kind] | system
    stats.downlink_snr = 400.0
    found = solve(stats, design, generations=4, **settings)
    assert_buildable(found, kind, 0)
    f = SumThroughput(stats, **settings)
    powers = None if system["power"] == "full" else found.powers
    np.testing.assert_allclose(
        f.sinr_at(found.reflection, found.transmission, powers), found.sinr, 1e-6
    )
    assert found.objective > 0


def test_a_sampled_output_is_that_of_maximum_ratio_for_one_antenna_and_no_snr():
    arrays = noisy_network("scalar") | {"downlink_snr": 4e3, "uplink_snr": 1e-9}
    settings = ACTIVE | {"link": "downlink", "processing": "local-mmse", "draws": 20_000}
    found = solve(ChannelStatistics(**arrays), giving(phases=[0.5] * 8, gains=15), **settings)
    output = 1e-4 * Dense(arrays, found.reflection, None, 1.0).downlink(found.powers)[1]
    np.testing.assert_allclose(found.surface_output_mw, output, 0.06)
    assert (output > 0.8 * 0.02).all()
    assert (output < 0.02).all()


@pytest.mark.parametrize("system", [{}, {"link": "downlink"}, {"amplitude_min": 0.2}], ids=str)
def test_fixed_phases_get_gains_that_no_grid_beats(system):
    stats, settings = noisy_statistics(), ACTIVE | system | {"surface_power_mw": 0.01}
    stats.downlink_snr = 100.0
    found, f = solve(stats, "random", **settings), SumThroughput(stats, **settings)
    grid = list(itertools.product([0, *np.geomspace(1e-3, 10**1.2, 24)], repeat=2))
    best = f(np.tile(found.phases, (len(grid), 1)), gains=grid).max()
    assert best * (1 - 1e-3) <= found.objective <= best * 1.02
    assert found.objective == pytest.approx(f(found.phases, gains=found.gains), rel=1e-9)


@pytest.mark.parametrize(
    "system",
    [
        {"decoding": "lsfd"},
        {"link": "downlink"},
        pytest.param(SYSTEMS[3] | {"objective": "max-min"}, marks=pytest.mark.slow),
    ],
    ids=str,
)
def test_fixed_phases_find_which_surfaces_to_switch_on_at_any_budget(system):
    site = {"paths": "preset:street", "nodes": "preset:street", "users": 4, "pilot_length": 2}
    stats = generate_statistics("traced", **site, elements=16)
    small, large = (
        solve(stats, "mse", surface_type="active", surface_power_mw=each, **system).objective
        for each in (0.1, 10)
    )
    assert large > 0.995 * small


def test_what_a_solution_lacks_may_be_passed_on_and_idle_input_is_named():
    stats = noisy_statistics()
    found = solve(stats, "random", **ACTIVE)
    more = {name: getattr(found, name) for name in ("gains", "splits", "transmission_phases")}
    assert SumThroughput(stats, **ACTIVE)(found.phases, **more) == pytest.approx(found.objective)
    with pytest.warns(UserWarning, match="star_mode has no effect, since surface_type is passive"):
        SumThroughput(stats, star_mode="coupled")
    with pytest.warns(UserWarning, match="nobody is behind"):
        solve(generate_statistics(aps=2, elements=4), "mse", surface_type="star")


def test_a_budget_that_binds_is_spent_and_a_larger_one_does_no_harm():
    stats = generate_statistics("hotspot", aps=6, users=3, elements=24)
    found = [
        solve(stats, surface_type="active", surface_power_mw=each, decoding="lsfd")
        for each in (1e-4, 1e-2, 1, 100)
    ]
    assert found[0].surface_output_mw == pytest.approx([1e-4], rel=1e-3)
    values = np.array([each.objective for each in found])
    assert (values[1:] > 0.99 * values[:-1]).all()
    assert values[-1] > 1.2 * solve(stats, decoding="lsfd").objective


def test_star_modes_nest_and_only_star_serves_the_user_behind():
    stats, values = generate_statistics("hotspot", **WINDOW, direct_probability=0), {}
    for mode in "splitting", "coupled", "switching":
        found = solve(stats, **KINDS[mode], objective="proportional")
        values[mode] = found.objective
        assert found.sinr[2] > 0
        even = solve(stats, "random", **KINDS[mode]).splits
        np.testing.assert_allclose(even, [1, 0] * 12 if mode == "switching" else 0.5)
    assert values["splitting"] > 0.99 * max(values.values())
    with pytest.warns(UserWarning, match=r"whom nothing reaches \(2\)"):
        passive = solve(stats, objective="proportional", generations=5)
    assert passive.sinr[2] == 0 < passive.objective


@pytest.mark.parametrize("kind", KINDS)
def test_a_group_shares_its_settings(kind):
    stats, settings = noisy_statistics("planar"), KINDS[kind] | {"group_size": [2, 3]}
    found = solve(stats, generations=10, **settings)
    for v in (found.reflection, found.transmission)[: 1 + (found.transmission is not None)]:
        tiles = v.reshape(2, 2, 2, 2, 3)  # surface, and each side's groups and their members
        assert (tiles == tiles[:, :, :1, :, :1]).all()
    f = SumThroughput(stats, **settings)
    of_groups = found.phases.reshape(2, 2, 2, 2, 3)[:, :, 0, :, 0].ravel()
    assert len(set(of_groups)) == 8
    assert f(of_groups) == f(found.phases)
    slopes = f.value_and_gradient(found.phases)[1].reshape(2, 2, 2, 2, 3).sum(axis=(2, 4))
    np.testing.assert_allclose(slopes.ravel(), f.value_and_gradient(of_groups)[1])
    with pytest.raises(InputError, match="phases differ between the elements 0 and 1"):
        f(np.arange(48.0))


@pytest.mark.parametrize("kind", KINDS)
def test_flaws_are_the_same_for_all_designs_and_none_knows_them(kind):
    arrays, flaws = noisy_network("planar"), {"phase_error_deg": 25, "failed_share": 0.3}
    stats, factors = ChannelStatistics(**arrays), []
    for design in "random", "memetic":
        ideal, real = (
            solve(stats, design, 5, generations=8, **KINDS[kind], **x) for x in ({}, flaws)
        )
        np.testing.assert_array_equal(real.phases, ideal.phases)
        sent = [
            (s.reflection, 0 if s.transmission is None else s.transmission) for s in (real, ideal)
        ]
        factors.append(sum(a * np.conj(b) for a, b in zip(*sent, strict=True)))
        dense = Dense(arrays, real.reflection, real.transmission, 1.0 * (kind == "active"))
        np.testing.assert_allclose(real.sinr, dense.uplink(), 1e-9)
    np.testing.assert_allclose(np.angle(factors[0] * factors[1].conj() + 1e-300), 0, atol=1e-9)
    more = {name: getattr(real, name) for name in ("gains", "splits", "transmission_phases")}
    f = SumThroughput(stats, seed=5, **KINDS[kind], **flaws)
    found = f.sinr(real.phases, **{name: x for name, x in more.items() if x is not None})
    np.testing.assert_allclose(found, real.sinr, 1e-6)


def test_flaws_have_their_stated_distribution_on_an_uncorrelated_surface_too():
    stats = generate_statistics("hotspot", aps=2, users=2, elements=900, correlation="uncorrelated")
    found = solve(stats, "mse", phase_error_deg=20, failed_share=0.25)
    alive = found.reflection[found.reflection != 0]
    assert len(alive) == pytest.approx(675, abs=4 * 13)
    assert np.degrees(np.angle(alive)).std() == pytest.approx(20, rel=0.11)
    np.testing.assert_allclose(found.sinr, SumThroughput(stats).sinr_at(found.reflection), 1e-9)
    assert (solve(stats, "mse", 2, failed_share=0.25).reflection != 0).sum() != len(alive)


@pytest.mark.parametrize("link", ["uplink", "downlink"])
def test_the_power_is_the_manuals_formula(link):
    stats = generate_statistics(
        "campus", aps=5, users=4, pilot_length=2, elements=4, clustering="dynamic"
    )
    watts = {"amplifier_efficiency": 0.5, "antenna_w": 0.3, "ap_w": 2, "traffic_w_per_gbps": 7}
    watts |= {"user_w": 0.6, "element_w": 0.01, "surface_w": 0.9, "surface_type": "active"}
    for design, surfaces in ("mse", 4), ("no-ris", 0):
        found = solve(stats, design, link=link, power="optimised", **watts)
        radiated = found.powers.sum() * (0.1 if link == "uplink" else 0.2)
        radiated += found.surface_output_mw.sum() / 1000
        aps = sum(4 * 0.3 + 2 + 7e-3 * found.user_throughput[row].sum() for row in stats.serving)
        assert found.power_w == pytest.approx(2 * radiated + aps + 2.4 + surfaces * 0.94, rel=1e-12)
        assert found.energy_efficiency == pytest.approx(found.sum_throughput / found.power_w)
    assert (found.surface_output_mw == 0).all()


@pytest.mark.parametrize("link", ["uplink", "downlink"])
@pytest.mark.parametrize("design", ["no-ris", "mse"])
def test_a_total_is_spent_on_the_data(link, design):
    stats = generate_statistics("hotspot", aps=5, users=4, elements=4, direct_probability=1)
    found = solve(stats, design, link=link, total_power_w=8, traffic_w_per_gbps=0)
    assert found.power_w == pytest.approx(8, rel=1e-12)
    each_mw = 400 * (8 - 5.525 - 0.02 * (design == "mse")) / (4 if link == "uplink" else 5)
    setattr(stats, f"{link}_snr", each_mw / 10**-9.2)
    np.testing.assert_allclose(found.sinr, solve(stats, design, link=link).sinr, 1e-9)


def test_with_no_noise_power_the_power_is_unknown():
    stats = ChannelStatistics(**noisy_network() | {"noise_dbm": None})
    assert np.isnan([solve(stats, "mse").power_w, solve(stats, "mse").energy_efficiency]).all()
    for settings in {"surface_type": "active"}, {"total_power_w": 50}:
        with pytest.raises(InputError, match="have no noise_dbm"):
            solve(stats, "mse", **settings)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"surface_type": "star", "amplitude_min": 0.5}, "surface_type is star, but amplitude_min"),
        ({"group_size": [3, 2]}, "expected divisors of a surface's 4 rows and 6 columns"),
        ({"group_size": [0, 1]}, "group_size, entry 1"),
        ({"group_size": 2}, "group_size is 2: expected .rows, columns."),
        ({"failed_share": 5}, "failed_share is 5"),
        ({"surface_type": "activ"}, "did you mean 'active'"),
        ({"surface_type": "active", "surface_power_mw": 0}, "surface_power_mw is 0"),
        ({"total_power_w": 1}, "total_power_w is 1; expected more than the 5.765 W"),
    ],
)
def test_a_setting_that_cannot_hold_is_refused(settings, message):
    with pytest.raises(InputError, match=message):
        solve(noisy_statistics("planar"), **settings)


@pytest.mark.parametrize(
    ("kind", "more", "message"),
    [
        (
            "active",
            {"gains": [1, 20]},
            "gains holds 20; expected linear power gains, from 0 to the 15",
        ),
        ("active", {"gains": [1, 2, 3]}, "expected 2 values, one for each surface"),
        ("active", {"splits": 0.5}, "there is no star surface"),
        ("interference", {"gain": 1}, "did you mean 'gains'"),
        ("splitting", {"transmission_phases": np.arange(8) % 2}, "transmission_phases.*integers"),
        ("splitting", {"splits": 50}, "splits holds 50"),
        ("switching", {"splits": 0.5}, "0 or 1, since star_mode is switching"),
        ("coupled", {"transmission_phases": 0.0}, "expected π/2, since star_mode is coupled"),
    ],
)
def test_a_function_that_gives_what_cannot_be_built_is_refused(kind, more, message):
    with pytest.raises(InputError, match=message):
        solve(noisy_statistics(), giving(phases=np.zeros(8), **more), **KINDS[kind])


@pytest.mark.parametrize("kind", ["active", "splitting", "coupled", "switching"])
def test_a_function_gives_gains_and_splits_and_gets_the_value_that_it_saw(kind):
    rng, seen = np.random.default_rng(0), []
    answer = {"phases": rng.normal(size=8), "powers": rng.random(4)}
    more = {"splits": rng.random(8).round(0 if kind == "switching" else 5)}
    more["transmission_phases"] = answer["phases"] + np.pi / 2 * rng.choice([-1, 1], 8)
    more = {"gains": [0.5, 0]} if kind == "active" else more

    def design(objective, _):
        assert set(objective.variables) == {"phases", *more}
        seen.append(objective(**answer, **more))
        return answer | more

    found = solve(noisy_statistics(), design, power="optimised", **KINDS[kind])
    assert found.objective == pytest.approx(seen[0], rel=1e-9)
    name = next(iter(more))
    np.testing.assert_allclose(getattr(found, name), more[name], atol=1e-12)
