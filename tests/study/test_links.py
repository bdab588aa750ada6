"""Studies, and the commands on their results, on the downlink and with no surface."""

import json
import shutil
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import xarray as xr

import island_ris
from island_ris import InputError, generate_statistics, load_results, save_statistics
from island_ris.links.choice import link_of
from island_ris.objective.system import System
from island_ris.search.options import SearchOptions
from island_ris.study.problems import search_bytes
from tests import gains
from tests.support import SMALL, assert_same_results

DOWNLINK = ["--link=downlink", "--set=clustering=dynamic", "--set=scenario=hotspot"]
NO_SURFACE = ["--set=surfaces=[]", "--designs=memetic"]
OWN = """
import numpy as np
def even(objective, rng):
    serving, phases = objective.stats.serving, np.zeros(objective.elements)
    shares = serving / serving.sum(axis=1, keepdims=True) * (LEVEL + 1e-6) - 1e-9
    assert shares.shape == objective.power_shape
    assert objective(np.array([phases] * 2), shares).shape == (2,)
    assert objective.value_and_gradients(phases, shares)[2].shape == shares.shape
    return list(phases), shares
"""


def drop(index=0, **settings):
    return generate_statistics("hotspot", 1, index, **SMALL | {"clustering": "dynamic"} | settings)


def evaluated(cli, *words):
    printed = cli("evaluate", *words, "--json")
    assert all(line.startswith("Read ") for line in printed.err.splitlines())
    return json.loads(printed.out)


def test_a_sweep_over_the_link_holds_right_numbers(small, cli):
    flags = "--sweep=link=uplink,downlink", "--power=optimised", "--designs=mse,memetic"
    printed = small(*DOWNLINK[1:], *flags, "--realizations=1").err
    stats, results = drop(), load_results("results_*.nc").sel(realization=0)
    snr = 10 * np.log10(np.median(stats.beta[stats.beta > 0]) * stats.downlink_snr)
    assert f"SNR {snr:5.1f} dB" in printed.partition("System: downlink, optimised power")[2]
    assert f"{stats.serving.sum() / 4:.1f} APs a user" in printed
    for design in ("mse", "memetic"):
        up, down = (results.sel(link=link, design=design) for link in ("uplink", "downlink"))
        assert up.ap_powers.isnull().all()
        assert down.powers.isnull().all()
        truth = [gains.maximum_ratio(stats.variables(), each.phases.values) for each in (up, down)]
        sinrs = (
            gains.uplink(truth[0], stats.uplink_snr, up.powers.values, stats.serving, "equal"),
            gains.downlink(truth[1], stats.downlink_snr, down.ap_powers.values),
        )
        rates = stats.data_bandwidth_mhz * np.log2(1 + np.array(sinrs))
        np.testing.assert_allclose([up.user_throughput, down.user_throughput], rates, 1e-6, 1e-12)
    stored = xr.load_dataset("results_link-downlink.nc")
    assert stored.ap_powers.dims == ("realization", "design", "ap", "user")
    assert "ap" not in load_results("results_link-uplink.nc").dims
    with pytest.raises(InputError, match="holds no powers"):
        load_results("results_link-downlink.nc", variables=["powers"])
    assert cli("summary", *Path().glob("results_*.nc")).out.count("memetic") == 2


@pytest.mark.parametrize("link", ["uplink", "downlink"])
def test_no_surface_in_shards_with_a_further_design(small, cli, link):
    flags = f"--link={link}", "--set=surfaces=[]", "--islands=2"
    printed = small(*flags, "--designs=mse,ide", "--output=whole.nc").err
    assert printed.count("all give the same results") == 1
    assert "cannot matter" not in printed
    for part in (0, 1):
        small(*flags, "--designs=mse", f"--shard={part}/2", f"--output={part}.nc")
    cli("merge", "0.nc", "1.nc", "--output=results.nc")
    small(*flags, "--designs=mse,ide", "--resume")
    assert_same_results("results.nc", "whole.nc")
    results = load_results("results.nc")
    assert (results.phases.shape, results.surface_count) == ((3, 2, 0), 0)
    assert (results.sum_throughput.std("design") == 0).all()
    assert "0 realizations to compute" not in small(*flags, "--dry-run", "--overwrite").out


def test_statistics_that_do_not_suit_the_downlink_are_refused_first(cli, refused):
    save_statistics(drop(), "a.npz")
    save_statistics(drop(aps=5), "fewer.npz")
    np.savez("up.npz", **{n: v for n, v in drop().variables().items() if n != "downlink_snr"})
    for name, cause in ("up.npz", "no downlink_snr"), ("fewer.npz", "number of APs"):
        line = refused("run", "--sweep=link=uplink,downlink", "--statistics", "a.npz", name)
        assert f"{name}: " in line
        assert cause in line
    assert not list(Path().glob("*.nc"))
    assert "up.npz: link is downlink" in refused("verify", "up.npz", "--link=downlink")
    cli("run", "--statistics", "up.npz", "fewer.npz", "--designs=mse", "--no-plot")


@pytest.mark.parametrize(
    ("flags", "idle"),
    [
        ("--link=downlink --decoding=lsfd", True),
        ("--sweep=link=uplink,downlink --decoding=lsfd --power-rule=estimate-power", False),
        ("--power-rule=estimate-power", True),
        ("--set=downlink_power_mw=5", True),
        ("--link=downlink --set=uplink_power_mw=5", True),
        ("--link=downlink --set=uplink_power_mw=5 --set=pilot_assignment=greedy", False),
        ("--link=downlink --power=optimised --power-rule=estimate-power", True),
        ("--link=downlink --power=optimised --power-rule=estimate-power --designs=ide", False),
    ],
)
def test_settings_of_the_other_link(small, flags, idle):
    printed = small("--designs=mse", "--realizations=1", *flags.split()).err
    warned = [line for line in printed.splitlines() if "no effect" in line]
    assert len([line for line in warned if "population has" not in line]) == idle


def test_statistics_serve_either_link(cli):
    assert "no effect" not in cli("scenario", "--set=downlink_power_mw=5", "--output=a.npz").err
    assert drop(downlink_power_mw=100).downlink_snr == drop().uplink_snr


def test_the_memory_of_a_search_counts_the_powers():
    stats, options = drop(clustering="all"), SearchOptions()
    full, optimised = (
        search_bytes(options, link_of(stats, System(link="downlink", power=power)), 1)
        for power in ("full", "optimised")
    )
    assert optimised / full == pytest.approx((25 + 6 * 4 + 6) / 25)


@pytest.mark.parametrize("surface", [True, False])
@pytest.mark.parametrize("power", ["--power=optimised", "--power-rule=estimate-power"])
def test_a_design_is_exported_evaluated_and_verified(small, cli, surface, power):
    small(*DOWNLINK, power, "--realizations=1", *(["--designs=random"] if surface else NO_SURFACE))
    stored = load_results("results.nc").isel(realization=0, design=0)
    save_statistics(
        drop()
        if surface
        else generate_statistics(
            "hotspot", aps=6, users=4, pilot_length=2, clustering="dynamic", surfaces=[]
        ),
        "drop.npz",
    )
    found = evaluated(cli, "drop.npz", "--phases=results.nc")
    np.testing.assert_allclose(found["user_throughput"], stored.user_throughput, rtol=1e-9)
    for name in ("p.mat", "p.npy", "p.csv"):
        cli("phases", "results.nc", "--output", name)
        again = evaluated(cli, "drop.npz", "--link=downlink", "--phases", name, "--powers", name)
        assert again["powers"] == stored.ap_powers.values.tolist()
        np.testing.assert_allclose(again["sinr"], found["sinr"], rtol=1e-9)
    assert "unless you add" in cli("evaluate", "drop.npz", "--link=downlink", "--phases=p.csv").err
    assert "sum of shares" in cli("evaluate", "drop.npz", "--phases=results.nc").out
    assert "They agree" in cli("verify", "--phases=results.nc", "--draws=2000").out


def test_flags_override_a_result_file(small, cli, refused):
    stats = drop()
    save_statistics(stats, "drop.npz")
    small(*DOWNLINK, "--realizations=1", "--designs=mse")
    found = evaluated(cli, "drop.npz", "--phases=results.nc", "--power-rule=estimate-power")
    truth = gains.maximum_ratio(stats.variables(), np.zeros(25))
    shares = gains.local_shares(truth.energy.T, stats.serving)
    np.testing.assert_allclose(found["powers"], shares, rtol=1e-9)
    np.testing.assert_allclose(found["sinr"], gains.downlink(truth, stats.downlink_snr, shares))

    small(*DOWNLINK, "--realizations=1", "--designs=mse", "--power=optimised", "--overwrite")
    printed = cli("evaluate", "drop.npz", "--phases=results.nc", "--link=uplink")
    assert "holds the powers of the downlink" in printed.err
    assert printed.out == cli("evaluate", "drop.npz").out

    np.save("users.npy", np.ones(4))
    np.save("all.npy", np.full((6, 4), 0.1))
    np.save("much.npy", 1.0 * stats.serving)
    for name, link, cause in [
        ("results.nc", "uplink", "Check --link"),
        ("all.npy", "uplink", "one for each user"),
        ("users.npy", "downlink", "6 APs × 4 users"),
        ("all.npy", "downlink", "does not serve it"),
        ("much.npy", "downlink", "sum to at most 1"),
    ]:
        line = refused("evaluate", "drop.npz", "--link", link, "--powers", name)
        assert f"{name}: " in line
        assert cause in line


@pytest.mark.parametrize("flags", [[], NO_SURFACE])
def test_an_own_design_with_shares_is_checked_on_a_resume(small, flags):
    study = [*DOWNLINK, *flags, "--power=optimised", "--designs=mine.py:even", "--resume"]
    Path("mine.py").write_text(OWN.replace("LEVEL", "1"))
    small(*study, "--realizations=1")
    small(*study, "--realizations=2")
    shares = load_results("results.nc").ap_powers
    assert shares.min() == 0
    np.testing.assert_allclose(shares.sum("user"), 1, rtol=1e-12)
    Path("mine.py").write_text(OWN.replace("LEVEL", "0.5"))
    assert "its powers in realization 1 differ" in small(*study, expect=2).err


def test_at_full_power_an_own_design_gets_the_rule():
    stats, ruled = drop(), island_ris.solve(drop(), "random", link="downlink")

    def solved(answer, stats=stats):
        return island_ris.solve(stats, {"mine": lambda *_: answer}, link="downlink")

    for answer in ruled.phases, (ruled.phases, ruled.powers.round(5)):
        np.testing.assert_allclose(solved(answer).powers, ruled.powers, rtol=1e-9)
    with pytest.raises(InputError, match="power is full"):
        solved((ruled.phases, ruled.powers / 2))
    assert solved([], stats.without_surfaces()).phases.shape == (0,)
    with pytest.raises(InputError, match="there is no surface"):
        solved(ruled.phases, stats.without_surfaces())


def test_a_users_axis_of_aps_and_a_later_variable(small, refused):
    small(*DOWNLINK, "--designs=mse")
    with netCDF4.Dataset("results.nc", "a") as file:
        file.createVariable("height", "f8", ("ap",))[:] = np.arange(6)
        file.createVariable("powers", "f8", ("realization",))[:] = 7, 8, 9
    small(*DOWNLINK, "--designs=mse,random", "--resume")
    kept = xr.load_dataset("results.nc")
    assert (kept.height.values.tolist(), kept.powers.values.tolist()) == ([*range(6)], [7, 8, 9])
    shutil.copy("results.nc", "later.nc")
    with netCDF4.Dataset("later.nc", "a") as file:
        file.record_variables += " something_new"
    assert "upgrade" in refused("summary", "later.nc")


@pytest.mark.slow
@pytest.mark.parametrize("flags", [DOWNLINK, NO_SURFACE, ["--sweep=link=uplink,downlink"]])
def test_every_figure_is_drawn_or_explained(small, cli, flags):
    small(*flags)
    printed = cli("plot", *Path().glob("*.nc")).err
    assert all(f"_{kind}" in printed for kind in ("cdf", "user-cdf", "map"))
    for kind in ("convergence", "islands", "phases"):
        assert (f"_{kind}" in printed) == (flags != NO_SURFACE)
        cli("plot", *Path().glob("*.nc"), "--kind", kind, expect=2 * (flags == NO_SURFACE))
