"""No link beats free space, and no surface returns more than it intercepts, without a word."""

import re
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from island_ris import generate_statistics, run_study, solve
from island_ris.scenario.deployment import deployment
from island_ris.scenario.scenario import Scenario

SMALL = {"aps": 6, "users": 4, "elements": 4}
CLEAR = {"shadowing_db": 0, "line_of_sight_shadowing_db": 0}
WALL = {"surfaces": [{"position": [0, 0, 6], "facing_deg": 0}]}


def said(job):
    """Return a job's result, and its warnings but for those of idle settings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = job()
    return result, [str(each.message) for each in caught if "no effect" not in str(each.message)]


def drawn(name, **chosen):
    return said(lambda: generate_statistics(name, **chosen))


def excesses(name, chosen):
    """Return the largest gains over their limits, directly and of a hop, and any warnings."""
    (stats, messages), s = drawn(name, **chosen), Scenario.parse({"name": name} | chosen)
    places, arrays = deployment(s, 1, 0), stats.variables()
    antenna_area = (0.299792458 / s.carrier_ghz) ** 2 / (4 * np.pi)

    def crossing(offsets):  # the share of an isotropic sender's power that crosses an antenna
        return antenna_area / (4 * np.pi * (offsets**2).sum(axis=-1))

    direct = stats.beta + (abs(stats.direct_los) ** 2).mean(axis=2)
    hops = [0.0]
    for number in range(stats.surfaces):
        offsets, shape = places.seen_from(number), (stats.surfaces, -1, s.elements)
        scattered, rays = (
            np.hstack([np.reshape(part(side), shape) for side in ("ap", "user")])[number, :, 0]
            for part in (
                lambda side: np.einsum("...nn->...n", arrays[f"{side}_correlation"]).real,
                lambda side: abs(getattr(stats, f"{side}_los")) ** 2,
            )
        )
        cosine = np.maximum(abs(offsets[:, 0]) / np.linalg.norm(offsets, axis=1), 0.1)
        area = 4 * np.pi * s.spacing_wavelengths**2 * cosine
        hops.append(((scattered + rays) / (area * crossing(offsets))).max())
    return (direct / crossing(places.direct_offsets())).max(), max(hops), messages


def places(count):
    point = st.tuples(st.floats(-60, 300), st.floats(-60, 60), st.floats(1.1, 40))
    return st.lists(point, min_size=count, max_size=count, unique_by=lambda each: round(each[0]))


CHANGES = {
    "user_height_m": st.floats(0.5, 50),
    "ap_height_m": st.floats(2, 250),
    "ris_height_m": st.floats(2, 50),
    "carrier_ghz": st.sampled_from([0.02, 0.9, 1.5, 2, 28]),
    "wall_loss_db": st.floats(-30, 10),
    "ris_gain_db": st.floats(-10, 60),
    "spacing_wavelengths": st.floats(0.02, 0.5),
    "direct_path_loss": st.sampled_from(["three-slope", "umi", "log-distance"]),
    "ris_path_loss": st.sampled_from(["three-slope", "umi", "line-of-sight"]),
    "path_loss_exponent": st.floats(1, 4),
    "path_loss_at_1m_db": st.floats(0, 50),
    "ap_x_m": st.just((0, 40)),
    "user_x_m": st.just((-20, 20)),
    "wrap_around": st.booleans(),
    "surfaces": st.just(WALL["surfaces"]),
    "ap_positions": places(6),
    "user_positions": places(4),
}
SOME_CHANGES = st.sets(st.sampled_from(sorted(CHANGES)), max_size=4).flatmap(
    lambda names: st.fixed_dictionaries({name: CHANGES[name] for name in sorted(names)})
)


@settings(max_examples=80)
@given(st.sampled_from(["paper", "hotspot", "campus", "book"]), SOME_CHANGES)
def test_every_scenario_keeps_both_laws_or_warns(name, changes):
    """`paper` and `hotspot` may keep the excess of their defaults, which the manual gives."""
    direct, hop, messages = excesses(name, SMALL | CLEAR | changes)
    allowed_db = {"paper": 66.7 + 1, "hotspot": 9.5 + 1}.get(name, 0.1)
    assert direct < 10**0.01 or any("direct links beat free space" in each for each in messages)
    assert hop < 10 ** (allowed_db / 10) or any("hops beat free space" in each for each in messages)


def returned(name, spacing, steer):
    """Return the power through a half sphere of APs, over what the elements take in."""
    count, radius = 1200, 30
    x, turn = (np.arange(count) + 0.5) / count, 2.399963 * np.arange(count)
    aps = radius * np.c_[x, np.sqrt(1 - x * x)[:, None] * np.c_[np.cos(turn), np.sin(turn)]]
    chosen = CLEAR | {
        "ap_positions": aps + np.array([0, 0, 31]),
        "user_positions": [[20, 0, 31]],
        "surfaces": [{"position": [0, 0, 31], "facing_deg": 0}],
        "antennas": 1,
        "elements": 16,
        "carrier_ghz": 2,
        "pilot_assignment": "cyclic",
        "correlation": "uncorrelated",
        "ris_los_probability": 1,
        "rician_factor_db": 60,
    }
    stats, messages = drawn(name, spacing_wavelengths=spacing, **chosen)
    h, z = stats.ap_los.reshape(count, 16), stats.user_los.ravel()
    beams = np.exp(1j * np.angle(h[::20])) if steer else np.ones((1, 16))
    flux = (abs((beams * z) @ h.conj().T) ** 2).mean(axis=1) / (0.1499**2 / (4 * np.pi))
    return (flux * 2 * np.pi * radius**2).max() / np.sum(abs(z) ** 2), " ".join(messages)


@pytest.mark.parametrize("spacing", [0.25, 0.5, 0.7, 2])
def test_a_surface_returns_no_more_than_it_intercepts_or_than_its_warning_says(spacing):
    ratio, messages = returned("campus", spacing, steer=True)
    stated = re.search(r"return ([\d.]+) times", messages)
    assert bool(stated) == (spacing > 0.5) == (ratio > 1)
    if stated:  # umi lies 1.4 dB below free space at this distance
        assert ratio * 10**0.14 == pytest.approx(float(stated[1]), rel=0.15)


def test_hotspot_returns_what_the_manual_says():
    assert returned("hotspot", 0.25, steer=False)[0] == pytest.approx(1.4, abs=0.05)
    ratio, messages = returned("hotspot", 0.5, steer=True)
    assert ratio == pytest.approx(3.6, abs=0.1)
    assert "spacing_wavelengths" in messages


@pytest.mark.parametrize(
    ("name", "chosen"),
    [
        *((name, {}) for name in ("paper", "hotspot", "campus", "book")),
        ("paper", {"spacing_wavelengths": 0.5, "elements": 16}),
        ("paper", {"ris_gain_db": 0, "user_height_m": 10}),
        ("hotspot", {"elements": 256}),
        ("campus", {"carrier_ghz": 28, "wall_loss_db": 0, "elements": 16}),
        ("book", WALL | {"elements": 16}),
    ],
)
def test_sound_settings_and_defaults_get_no_warning(name, chosen):
    assert drawn(name, aps=3, users=2, **chosen)[1] == []


@pytest.mark.parametrize(
    ("name", "setting", "value", "words"),
    [
        ("paper", "user_height_m", 45, "1 to 10 m, and not for 45; direct links beat free space"),
        ("paper", "user_positions", [[300, 300, 12]] * 4, "and not for 12"),
        ("paper", "ap_height_m", 3, "APs at heights of 10 to 200 m"),
        ("paper", "carrier_ghz", 28, "1.5 to 2 GHz"),
        ("paper", "ris_gain_db", 90, "no passive surface"),
        ("paper", "shadowing_db", 20, "raises the mean gain by 46 dB"),
        ("paper", "bandwidth_mhz", 400, "4.0 dB below the thermal noise"),
        ("hotspot", "ap_x_m", (0, 10), "hops beat free space"),
        ("campus", "ris_height_m", 50, "surfaces at heights up to 30 m"),
        ("campus", "carrier_ghz", 140, "0.5 to 100 GHz"),
        ("campus", "ris_path_loss", "line-of-sight", "no cosine"),
        ("campus", "wall_loss_db", -10, "beat free space by up to 8.3 dB"),
        ("campus", "antenna_spacing_wavelengths", 0.25, "2 times too high"),
        ("campus", "ap_x_m", (80, 6000), "up to 5 km"),
        ("book", "path_loss_exponent", 2, "beat free space by up to 8.0 dB"),
        ("book", "ap_height_m", 2, "0.5 m short"),
    ],
)
def test_a_setting_outside_its_range_is_named_once(name, setting, value, words):
    sizes = {"aps": 6, "users": 4} if name == "book" else SMALL
    (message,) = drawn(name, **sizes, **{setting: value})[1]
    assert words in message
    assert setting in message.rpartition("; check ")[2]


def test_a_sweep_warns_once_of_its_worst_case():
    study = SMALL | {"designs": "no-ris", "realizations": 1, "progress": False}
    (message,) = said(lambda: run_study(sweep={"user_height_m": [2, 45, 20]}, **study))[1]
    assert "not for 45" in message


@pytest.mark.parametrize(
    ("name", "verdict"), [("paper", "33.3 dB"), ("hotspot", "13.9 dB"), ("campus", None)]
)
def test_the_link_budget_says_how_far_the_defaults_break_physics(cli, name, verdict):
    words = "--designs=random", "--realizations=1", "--elements=4", "--no-plot"
    printed = cli(f"--set=scenario={name}", "--set=aps=6", *words).err
    assert "warning" not in printed
    assert re.findall(r"Not physical: .* by up to (.* dB)", printed) == [verdict] * bool(verdict)


def test_the_link_budget_measures_the_drawn_links(cli):
    """Under umi in sight, each link is lg x − 0.05 dB below free space."""
    chosen = "ap_positions=[[100,0,6]]", "user_positions=[[10,0,6]]", "wall_loss_db=0"
    chosen += "scenario=campus", "los_probability=1", "line_of_sight_shadowing_db=0"
    chosen += ("surfaces=[{position=[0,0,6],facing_deg=0}]",)
    words = "--designs=random", "--realizations=1", "--elements=4", "--no-plot"
    printed = cli(*(f"--set={each}" for each in chosen), *words).err
    assert re.findall(r"median +(\S+) dB", printed) == ["-1.9", "-2.9"]


def delivered(user, rows, columns, facing_deg, place=lambda grid: grid):
    """Return the share of the coherent power that designed phases deliver on true path lengths."""
    ap, centre, wavelength = np.array([120, 90, 20]), np.array([0, 0, 6]), 0.299792458 / 3.5
    stats, messages = drawn(
        "campus",
        antennas=1,
        elements=rows * columns,
        columns=columns,
        ap_positions=[ap],
        user_positions=[user],
        surfaces=[{"position": centre, "facing_deg": facing_deg}],
        direct_probability=0,
        rician_factor_db=60,
        uplink_power_mw=0.001,
        correlation="uncorrelated",
    )
    if rows * columns < 50:
        phases = solve(stats, "lbfgs", generations=40).phases
    else:
        phases = np.angle(stats.ap_los * stats.user_los.conj()).ravel()
    # Whoever faces the surface looks along `gaze`, and counts from the bottom left.
    gaze, up = -np.array([np.cos(turn := np.radians(facing_deg)), np.sin(turn), 0]), np.eye(3)[2]
    row, column = (
        np.mgrid[
            :rows,
            :columns,
        ][..., None]
        - np.reshape([rows - 1, columns - 1], (2, 1, 1, 1)) / 2
    )
    elements = centre + wavelength / 2 * (column * np.cross(gaze, up) + row * up)
    length = sum(np.linalg.norm(elements - end, axis=2) for end in (ap, user))
    field = np.exp(1j * place(phases.reshape(rows, columns)) - 2j * np.pi * length / wavelength)
    return abs(field.mean()) ** 2, messages


def test_the_manuals_sign_and_order_steer_on_true_path_lengths():
    case = [12, 14, 1.5], 4, 6, 20
    assert delivered(*case)[0] > 0.99
    for slip in (np.negative, np.fliplr, np.flipud, lambda grid: grid.reshape(6, 4).T):
        assert delivered(*case, slip)[0] < 0.8


@pytest.mark.parametrize(("side", "metres"), [(8, 10), (16, 10), (16, 3), (24, 5)])
def test_the_near_field_warning_says_what_true_path_lengths_cost(side, metres):
    share, messages = delivered([metres, 0, 6], side, side, 0)
    stated = re.findall(r"near field.* only (\d+)%.*check elements", " ".join(messages))
    assert stated == [f"{100 * share:.0f}"] * int(share < 0.9)


def test_a_traced_site_has_its_arrays_checked_and_no_law():
    nodes = {"kind": ["ap", "user", "surface"], "index": [0, 0, 0], "facing_deg": [0, 0, 0]}
    nodes |= {"x_m": [50, 2, 0], "y_m": [9, 0, 0], "z_m": [60, 45, 45]}
    paths = {
        "link": ["user-ap", "user-surface", "surface-ap"],
        "source": [0] * 3,
        "target": [0] * 3,
    }
    paths |= {"gain_db": [-90, -50, -80], "source_azimuth_deg": [10.6, 180, 10.2]}
    paths |= {"target_azimuth_deg": [-169.4, 0, -169.8], "source_elevation_deg": [17.1, 0, 16.4]}
    site = {"nodes": nodes, "paths": paths | {"target_elevation_deg": [-17.1, 0, -16.4]}}
    assert drawn("traced", elements=16, **site)[1] == []
    assert "grating lobes" in drawn("traced", elements=4, spacing_wavelengths=1, **site)[1][0]
    assert "near field" in drawn("traced", elements=256, **site)[1][0]
    assert "beat free space" in drawn("traced", elements=256, carrier_ghz=28, **site)[1][0]
    site["paths"] |= {"gain_db": [-108, -68, -98]}  # as that carrier leaves them
    assert drawn("traced", elements=256, carrier_ghz=28, **site)[1] == []
