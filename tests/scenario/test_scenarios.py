import numpy as np
import pytest
from scipy import integrate
from scipy import stats as distributions

from island_ris import ChannelStatistics, InputError, generate_statistics
from island_ris.scenario import path_loss, scattering
from island_ris.scenario.antennas import antenna_correlation
from island_ris.scenario.deployment import deployment
from island_ris.scenario.generate import generate
from island_ris.scenario.idle import idle_settings
from island_ris.scenario.scenario import Scenario
from island_ris.study.settings import Study
from island_ris.study.study_file import Draft
from tests import general
from tests.channel.test_axes import SCALARS

SMALL_CAMPUS = {"scenario": "campus", "aps": 5, "users": 4, "elements": 6}
RELEASED = {  # a direct gain, and an entry of an AP's and of a user's matrix, from version 1.0.0
    "paper": (
        2.816656471322356e-16,
        0.0015188935386455712 - 0.0028392602199342767j,
        4.521342765964521e-13 - 7.829327886674327e-13j,
    ),
    "hotspot": (
        4.046468478012048e-16,
        8.587326756230958e-10 - 1.2233475471518945e-10j,
        2.9981473495905364e-07 - 3.272576941967377e-07j,
    ),
}


@pytest.mark.parametrize("name", RELEASED)
def test_released_scenarios_keep_their_draws(name):
    drawn = generate_statistics(name, 5, 2, aps=2, users=2, elements=4, direct_probability=1)
    found = drawn.beta[0, 1], drawn.ap_correlation[1, 0, 3], drawn.user_correlation[1, 0, 3]
    np.testing.assert_allclose(found, RELEASED[name], rtol=1e-13)  # processors round differently


def test_lines_of_sight_and_narrow_scattering_follow_the_path_lengths():
    ap, user, surface = np.array([[40.0, 70, 12], [-30, 55, 2], [3, 4, 6]])
    drawn = generate_statistics(
        "campus",
        ap_positions=[ap.tolist()],
        user_positions=[user.tolist()],
        surfaces=[{"position": surface.tolist(), "facing_deg": 80}],
        elements=6,
        los_probability=1,
        azimuth_concentration=1e8,
        elevation_deviation_deg=0,
        antenna_spread_deg=0,
    )
    half_wave, left = 1e-6, np.array([-np.sin(np.radians(80)), np.cos(np.radians(80)), 0])
    row, column = np.divmod(np.arange(6), 3)
    elements = surface + half_wave * (np.outer(column, left) + np.outer(row, [0, 0, 1]))
    antennas = ap + half_wave * np.outer(np.arange(4), [0, 1, 0])

    def assert_wave(found, offsets):
        wave = np.exp(-1j * np.pi * np.linalg.norm(offsets, axis=-1) / half_wave)
        np.testing.assert_allclose(found / found.flat[0], wave / wave.flat[0], atol=1e-4)

    assert_wave(drawn.direct_los[0, 0], antennas - user)
    assert_wave(drawn.user_los[0], elements - user)
    assert_wave(np.outer(drawn.antenna_los, drawn.ap_los.conj()), antennas[:, None] - elements)
    for side in "direct", "ap", "antenna", "user":
        matrix = getattr(drawn, f"{side}_correlation").squeeze()
        ray = general.outer(getattr(drawn, f"{side}_los").squeeze())
        np.testing.assert_allclose(matrix / matrix[0, 0], ray / ray[0, 0], atol=1e-5)


def test_the_campus_budget_by_hand():
    drawn = generate_statistics(
        "campus",
        ap_positions=[[80, 60, 6]],
        user_positions=[[10, 0, 6]],
        surfaces=[{"position": [0, 0], "facing_deg": 0}],
        shadowing_db=0,
        line_of_sight_shadowing_db=0,
        los_probability=0,
    )
    direct, cascade = (10 * np.log10(gain.item()) for gain in drawn.mean_gains())
    lg_ghz, element = np.log10(3.5), 10 * np.log10(np.pi)
    hidden = 22.4 + 35.3 * np.log10(np.hypot(70, 60)) + 21.3 * lg_ghz - 0.3 * 4.5
    assert direct == pytest.approx(-hidden - 20)
    hops = 2 * (element - 32.4 - 20 * lg_ghz) - 21 * (2 + 1) + 10 * np.log10(0.8)
    assert cascade == pytest.approx(hops + 10 * np.log10(64))
    assert abs(drawn.ap_los[0, 0]) ** 2 / drawn.ap_side.gain[0] == pytest.approx(10)  # 13 − 3 dB


def test_the_street_canyon_beyond_its_breakpoint():
    breakpoint_m, one = 4 * 9 * 0.5 * 3.5e9 / 299_792_458, np.ones(1)
    loss = 32.4 + 40 * 3 + 20 * np.log10(3.5) - 9.5 * np.log10(breakpoint_m**2 + 8.5**2)
    gain = path_loss.umi_db(Scenario(name="campus"), 1000 * one, one, (1.5, 10), one > 0)
    assert gain == pytest.approx(4 - loss)


@pytest.mark.parametrize(("metres", "share"), [(10, 1), (36, 0.684), (180, 0.106)])
def test_lines_of_sight_thin_out_with_distance(metres, share):
    places = {"ap_positions": [[metres, 0]] * 500, "user_positions": [[0, 0]] * 4}
    drawn = generate_statistics("campus", elements=1, antennas=1, **places)
    assert (drawn.direct_los != 0).mean() == pytest.approx(share, abs=0.03)


@pytest.mark.parametrize(("spread", "spacing"), [(15, 0.5), (0.5, 4), (90, 2)])
def test_antenna_scattering_equals_direct_integration(spread, spacing):
    scenario = Scenario(
        name="campus", antennas=7, antenna_spread_deg=spread, antenna_spacing_wavelengths=spacing
    )
    azimuth = distributions.norm(np.arctan2(-4, 3), np.radians(spread))
    grid = azimuth.mean() + azimuth.std() * np.linspace(-9, 9, 20_001)
    a = np.exp(2j * np.pi * spacing * np.outer(5 / 13 * np.sin(grid), np.arange(7)))
    truth = integrate.trapezoid(azimuth.pdf(grid)[:, None, None] * general.outer(a), grid, axis=0)
    found = antenna_correlation(scenario, np.array([3.0, -4, 12]))
    np.testing.assert_allclose(found, truth, atol=1e-12)


def test_a_long_surface_interpolates_to_the_same_matrices(monkeypatch):
    scenario = Scenario(elements=48, columns=24, spacing_wavelengths=1, azimuth_concentration=1e4)
    offsets = np.array([[1.0, 30, 0], [5, -2, 3]])
    summed = scattering.correlation_shapes(scenario, scenario.layout, offsets)
    monkeypatch.setattr(scattering, "_DIRECT_TERMS", 0)
    interpolated = scattering.correlation_shapes(scenario, scenario.layout, offsets)
    np.testing.assert_allclose(interpolated, summed, rtol=0, atol=1e-11)


@pytest.mark.parametrize("loss", ["three-slope", "line-of-sight", "umi"])
def test_a_surface_serves_only_what_is_in_front(loss):
    places = [[1, 9], [1, -9], [9, 1], [1, 1]]  # in front, behind, edge-on and underneath
    drawn = generate_statistics(
        ap_positions=places,
        user_positions=places,
        surfaces=[{"position": [1, 1], "facing_deg": angle} for angle in (90, -90)],
        elements=4,
        ris_path_loss=loss,
        ris_los_probability=1,
    )
    for name in "ap_correlation", "user_correlation", "ap_los", "user_los":
        served = getattr(drawn, name).reshape(2, 4, -1).any(axis=2)
        np.testing.assert_array_equal(served, np.eye(2, 4))


def test_given_positions_give_the_realization_that_drew_them():
    places = deployment(Scenario(name="campus", aps=5, users=4), 1, 0)
    given = {"ap_positions": places.aps.tolist(), "user_positions": places.users[:, :2].tolist()}
    placed = generate_statistics("campus", elements=6, **given)
    np.testing.assert_equal(placed.variables(), generate_statistics(**SMALL_CAMPUS).variables())


def test_given_heights_enter_the_hata_loss():
    here = {"elements": 1, "direct_probability": 1, "user_positions": [[0, 99]]}
    given = generate_statistics(ap_positions=[[99, 0, 40]], **here)
    set_ = generate_statistics(ap_positions=[[99, 0]], ap_height_m=40, **here)
    np.testing.assert_equal(given.variables(), set_.variables())


def test_more_surfaces_keep_the_draws_of_fewer():
    surfaces = [{"position": [0, 0], "facing_deg": 0}] * 3
    two, three = (generate_statistics(**SMALL_CAMPUS, surfaces=surfaces[:n]) for n in (2, 3))
    np.testing.assert_array_equal(three.ap_los[:2], two.ap_los)
    assert len({links.ap.gain[0] for links in three.surface_links}) == 3


def test_a_study_with_surfaces_and_positions_reads_back():
    study = Study.of({"name": "campus", "ap_positions": [[1, 2], [3, 4, 5]], "surfaces": None})
    assert (study.scenario.aps, study.scenario.surface_count) == (2, 4)
    assert Study.of(Draft.parse(study.to_toml()).values) == study == study.with_values()


IDLE = {
    "user_x_m": {"user_x_m": [0, 1], "user_positions": [[0, 1]]},
    "ap_height_m": {"ap_height_m": 3, "ap_positions": [[0, 1, 2]]},
    "ris_height_m": {
        "ris_height_m": 3,
        "surfaces": [{"position": [0, 1, 2], "facing_deg": 0}],
    },
    "rician_factor_db": {"rician_factor_db": 3},
    "antenna_spread_deg": {"antennas": 2, "antenna_spread_deg": 3},
    "shadowing_db": {"name": "campus", "los_probability": 1, "shadowing_db": 3},
}


@pytest.mark.parametrize("name", IDLE)
def test_settings_without_effect_are_known(name):
    settings = IDLE[name] | {"elements": 2}
    assert name in dict(idle_settings(Scenario.parse(settings)))
    assert name not in dict(idle_settings(Scenario(name="campus")))
    without = {key: value for key, value in settings.items() if key != name}
    drawn = [generate(Scenario.parse(each), 1, 0).variables() for each in (settings, without)]
    np.testing.assert_equal(*drawn)


REFUSALS = {
    "aps is 3, but ap_positions lists 1": {"aps": 3, "ap_positions": [[0, 1]]},
    r"ap_positions.*\[x, y\] or": {"ap_positions": [[1, 2, 3, 4]]},
    "user_positions.*height z above 0": {"user_positions": [[1, 2, 0]]},
    "los_probability.*from 0 to 1": {"los_probability": 2},
    "facing_deg": {"surfaces": [{"position": [0, 1]}]},
    "surfaces": {"surfaces": 0},
    "80,000 elements; the limit": {"scenario": "campus", "elements": 20_000},
    "wavelengths across": {"elements": 400, "columns": 400, "spacing_wavelengths": 4},
}


@pytest.mark.filterwarnings("ignore:.* have grating lobes")
@pytest.mark.parametrize("cause", REFUSALS)
def test_refusals(cause):
    with pytest.raises(InputError, match=cause):
        generate_statistics(**REFUSALS[cause])


@pytest.mark.parametrize("path", ["beta", "direct_los", "cascade"])
def test_greedy_pilots_part_the_users_whom_one_ap_hears(path):
    near = np.array([[1.0, 1, 0, 0, 0], [0, 0, 1, 1, 0]])[:, [0, 2, 1, 3, 4]]  # cyclic is the worst
    elements = np.eye(2)[:, None] * np.eye(2)[..., None]
    arrays = {
        "beta": near * (path == "beta"),
        "direct_los": near * (path == "direct_los"),
        "ap_correlation": elements * (path == "cascade"),
        "user_correlation": near.T[..., None] * np.eye(2),
    }
    pilot = ChannelStatistics(**SCALARS, **arrays, pilot_assignment="Greedy").pilot
    assert (pilot[0] != pilot[2], pilot[1] != pilot[3], set(pilot)) == (True, True, {0, 1})


@pytest.mark.parametrize(("aps", "users"), [(1, 1), (1, 3), (3, 1), (2, 3), (3, 3)])
@pytest.mark.parametrize("scenario", ["paper", "campus"])
def test_any_size_is_generated_and_reads_back(scenario, aps, users):
    sizes = {"aps": aps, "users": users, "antennas": 3, "elements": 3, "pilot_length": 2}
    drawn = generate_statistics(scenario, pilot_assignment="greedy", **sizes)
    again = ChannelStatistics(**drawn.variables())
    assert (again.aps, again.users, again.antennas) == (aps, users, 3)
    for name, value in again.variables().items():
        if name != "axis_order":
            np.testing.assert_allclose(value, drawn.variables()[name], rtol=1e-12)


def test_greedy_pilots_beat_cyclic_ones():
    def total(assignment):
        small = {"aps": 12, "users": 6, "elements": 2, "pilot_length": 2}
        drops = [
            generate_statistics("campus", 3, i, pilot_assignment=assignment, **small)
            for i in range(8)
        ]
        return sum(general.user_throughput(d.variables(), np.zeros(8)).sum() for d in drops)

    assert total("greedy") > 1.03 * total("cyclic")
