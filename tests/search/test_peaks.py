"""No search ends far below a design that is known."""

import warnings

import numpy as np
import pytest

from island_ris import ChannelStatistics, SumThroughput, generate_statistics, solve
from island_ris.search.memetic import Memetic
from island_ris.search.options import SearchOptions
from island_ris.study import unused
from island_ris.study.designs import SEARCHES
from tests.networks import planar_network
from tests.search.problems import over_phases

TINY = {"aps": 2, "users": 2, "antennas": 2, "elements": 9, "pilot_length": 1}


@pytest.mark.parametrize(("drop", "best"), [(532, 10.277), (536, 8.836)])
def test_a_lossy_downlink_finds_the_narrow_peak_near_equal_phases(drop, best):
    stats = generate_statistics("hotspot", drop, aps=10, users=6, elements=36, pilot_length=3)
    assert solve(stats, link="downlink", amplitude_min=0.2).objective > 0.999 * best


@pytest.mark.parametrize("design", sorted(SEARCHES.keys() - {"nmse"}))
@pytest.mark.parametrize(
    "system",
    [
        {"link": "downlink", "objective": "max-min", "amplitude_min": 0},
        {"link": "downlink", "power": "optimised", "amplitude_min": 0.2, "phase_bits": 2},
        {"power": "optimised", "objective": "proportional"},
    ],
    ids=str,
)
def test_no_search_ends_below_equal_phases(design, system):
    stats = generate_statistics("hotspot", 848674, **TINY)
    found = solve(stats, design, generations=0, **system)
    assert found.objective >= solve(stats, "mse", **system).objective * (1 - 1e-9)
    powers = found.powers if "power" in system else None
    system = {name: value for name, value in system.items() if name != "phase_bits"}
    assert SumThroughput(stats, **system)(found.phases, powers) == pytest.approx(found.objective)


def test_a_surface_that_only_harms_is_switched_off():
    """It reflects nothing but the user who does not count."""
    stats = ChannelStatistics(
        beta=[[1.0, 0.0]],
        ap_correlation=np.eye(4)[None],
        user_correlation=np.array([0 * np.eye(4), np.eye(4)]),
        pilot=[0, 0],
        weights=[1, 0],
        pilot_snr=1,
        uplink_snr=1,
        pilot_length=1,
        coherence_length=50,
        bandwidth_mhz=1,
    )
    found = solve(stats, "de", generations=1, amplitude_min=0)
    assert found.objective == pytest.approx(solve(stats, "no-ris").objective)


class Hills:
    """Each angle has two peaks, and the lower one falls short by the share `gap`."""

    def __init__(self, gap):
        self.gap = gap

    def values(self, points):
        return self.slopes(points)[0]

    def slopes(self, x, sharpness=None):
        values = np.cos(2 * x) + self.gap / 2 * (np.cos(x) - 1)
        return values.mean(axis=1), -1j * (2 * np.sin(2 * x) + self.gap / 2 * np.sin(x)) / 8


@pytest.mark.parametrize("kind", [{}, {"surfaces": 2}, {"smooth": False}, {"long_climbs": True}])
def test_unlike_peaks_get_more_rounds_on_any_kind_of_problem(kind):
    def further_generations(gap):
        search = Memetic(
            over_phases(Hills(gap), 8, **kind), SearchOptions(), np.random.default_rng(0)
        )
        planned = search.exploration
        search.start()
        while search.generation < search.exploration:
            search.step()
        return search.exploration - planned

    assert further_generations(0.001) == 0 < further_generations(0.5)


@pytest.mark.parametrize("link", ["uplink", "downlink"])
@pytest.mark.parametrize("weaker", [1e-6, 1e-10, 1e-20, 1e-30])
def test_very_weak_users_leave_a_fair_search_sound(link, weaker):
    arrays, scale = planar_network(2, 3.0), np.array([1, weaker, 1, weaker])
    arrays["beta"] = arrays["beta"] * scale
    arrays["user_correlation"] = arrays["user_correlation"] * scale[:, None, None]
    for name in ("user_los", "direct_los"):
        arrays[name] = arrays[name] * np.sqrt(scale)[:, None]
    stats = ChannelStatistics(**arrays, downlink_snr=arrays["uplink_snr"])
    system = {"link": link, "objective": "proportional"}
    found, equal = solve(stats, generations=5, **system), solve(stats, "mse", **system)
    assert found.objective > 1.01 * equal.objective > 0


OTHER = {"draws": 300, "decoding": "lsfd", "power_rule": "estimate-power"}


@pytest.mark.parametrize(
    ("name", "cause"),
    [(name, each) for name in OTHER for each in unused._SILENCED_BY[name].items()],
)
@pytest.mark.parametrize("link", ["uplink", "downlink"])
def test_a_setting_that_is_said_to_have_no_effect_has_none(name, cause, link):
    stats = generate_statistics("hotspot", **TINY)
    system = {"link": link, "processing": "local-mmse", "draws": 100} | dict([cause])
    with warnings.catch_warnings(action="ignore"):
        plain = solve(stats, generations=4, **system)
    with pytest.warns(UserWarning, match=f"{name} has no effect"):
        found = solve(stats, generations=4, **system | {name: OTHER[name]})
    assert found.objective == plain.objective


def test_the_sum_finds_the_user_who_is_best_served_alone():
    """On this one pilot, even powers lead to user 4 and a third of the value."""
    stats = generate_statistics("hotspot", 2027, 34, aps=3, users=6, elements=64, pilot_length=1)
    found = solve(stats, link="downlink", power="optimised", amplitude_min=0.2, generations=100)
    assert found.user_throughput.argmax() == 0
    assert found.objective > 2.99
