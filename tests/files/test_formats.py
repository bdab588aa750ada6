"""Files of each format version. They are never regenerated: later releases must read them."""

import json
import shutil

import netCDF4
import numpy as np
import pytest
import xarray as xr

from island_ris import SumThroughput, load_results, load_statistics
from tests import gains
from tests.support import DATA, EXPECTED

FORMATS = DATA / "formats"


@pytest.mark.parametrize("suffix", ["npz", "nc", "mat"])
def test_statistics_version_1(suffix):
    f, expected = (
        SumThroughput(load_statistics(FORMATS / f"statistics-1.{suffix}")),
        EXPECTED["unstructured"],
    )
    assert f(expected["phases"]) == pytest.approx(expected["sum_throughput"], rel=1e-9)


@pytest.mark.parametrize("suffix", ["npz", "nc", "mat"])
def test_statistics_version_3(suffix):
    stats = load_statistics(FORMATS / f"statistics-3.{suffix}")
    assert (stats.surfaces, stats.antennas, stats.downlink_snr) == (0, 2, 20)
    assert stats.beta.tolist() == [[9, 1, 8], [1, 7, 2], [2, 3, 1]]
    assert stats.serving.tolist() == [[1, 0, 1], [0, 1, 1], [0, 1, 0]]


def test_results_version_1(cli):
    rows = json.loads(cli("summary", FORMATS / "results-1.nc", "--json").out)
    means = xr.load_dataset(FORMATS / "results-1.nc").sum_throughput.mean("realization")
    np.testing.assert_allclose([row["mean"] for row in rows], means)


@pytest.mark.parametrize("design", ["cga", "ide", "lbfgs", "memetic"])
def test_study_and_checkpoints_version_1(cli, tmp_path, design):
    """Each folder is study-1.toml, stopped in the middle of one design of realization 1."""
    shutil.copytree(FORMATS / f"stopped-in-{design}-1", tmp_path, dirs_exist_ok=True)
    assert "starts again" not in cli(FORMATS / "study-1.toml", "--resume", "--no-plot").err
    resumed, unbroken = xr.load_dataset("results.nc"), xr.load_dataset(FORMATS / "results-1.nc")
    xr.testing.assert_equal(resumed.sum_throughput[0], unbroken.sum_throughput[0])
    saved = {"realization": 1, "design": design, "generation": slice(0, 5)}
    xr.testing.assert_equal(resumed.convergence.sel(saved), unbroken.convergence.sel(saved))
    # Another platform rounds differently, which may send the rest of a search another way.
    floor = unbroken.sum_throughput.sel(design="mse")  # below which no search ends any more
    expected = np.maximum(unbroken.sum_throughput, floor)
    np.testing.assert_allclose(resumed.sum_throughput[1], expected[1], rtol=0.05)


def test_version_1_reads_as_full_power_and_takes_a_further_design(cli):
    shutil.copy(FORMATS / "results-1.nc", "results.nc")
    with netCDF4.Dataset("results.nc", "a") as dataset:
        dataset.createVariable("powers", "f8", ("user",))[:] = [7, 8]
    old = load_results("results.nc")
    assert (old.powers == 1).all()
    assert (old.objective == old.sum_throughput).all()
    cli(
        FORMATS / "study-1.toml",
        "--resume",
        "--designs=no-ris,mse,cga,ide,lbfgs,memetic",
        "--no-plot",
    )
    new = xr.load_dataset("results.nc")
    assert (new.format_version, new.powers_added.values.tolist()) == (4, [7, 8])
    for name in ("phases", "powers", "objective", "convergence", "island_best"):
        np.testing.assert_array_equal(new[name].drop_sel(design="no-ris"), old[name])


def test_results_version_2(cli):
    stored = load_results(FORMATS / "results-2.nc").sel(realization=1, design="memetic")
    cli("scenario", FORMATS / "study-2.toml", "--realization=1", "--output=drop.npz")
    f = SumThroughput(load_statistics("drop.npz"), decoding="lsfd", objective="max-min")
    assert f(stored.phases, stored.powers) == pytest.approx(stored.objective.item(), rel=1e-9)


@pytest.mark.parametrize("design", ["ide", "memetic"])
def test_study_and_checkpoints_version_2(cli, tmp_path, design):
    """Each folder is study-2.toml, stopped in generation 9 of one design of realization 1."""
    shutil.copytree(FORMATS / f"stopped-in-{design}-2", tmp_path, dirs_exist_ok=True)
    assert "starts again" not in cli(FORMATS / "study-2.toml", "--resume", "--no-plot").err
    resumed, unbroken = xr.load_dataset("results.nc"), xr.load_dataset(FORMATS / "results-2.nc")
    xr.testing.assert_equal(resumed.objective[0], unbroken.objective[0])
    saved = {"realization": 1, "design": design, "island_generation": slice(0, 5)}
    xr.testing.assert_equal(resumed.island_scale.sel(saved), unbroken.island_scale.sel(saved))
    np.testing.assert_allclose(resumed.objective, unbroken.objective, rtol=0.05)


@pytest.mark.slow
def test_version_2_is_appended_to_and_merged_with_todays(cli):
    """A user's own `ap` and `ap_powers` are none of ours in a file of the uplink."""
    shutil.copy(FORMATS / "results-2.nc", "results.nc")
    with netCDF4.Dataset("results.nc", "a") as dataset:
        dataset.createDimension("ap", 2)
        dataset.createVariable("ap", "i4", ("ap",))[:] = [11, 12]
        dataset.createVariable("ap_powers", "f8", ("realization", "ap"))[:] = [[1, 2], [3, 4]]
    old, study = load_results("results.nc"), [FORMATS / "study-2.toml", "--realizations=3"]
    cli(*study, "--resume", "--no-plot")
    new = xr.load_dataset("results.nc")
    assert (new.format_version, new.ap.values.tolist()) == (4, [11, 12])
    np.testing.assert_array_equal(new.ap_powers, [[1, 2], [3, 4], [np.nan] * 2])
    cli(*study, "--shard=2/3", "--output=last.nc", "--no-plot")
    cli("merge", FORMATS / "results-2.nc", "last.nc", "--output=merged.nc")
    merged, resumed = (load_results(name).drop_vars("file") for name in ("merged.nc", "results.nc"))
    xr.testing.assert_equal(merged, resumed)
    assert merged.power_w.isnull().all("design").values.tolist() == [True, True, False]
    xr.testing.assert_equal(resumed.powers[:2], old.powers)


def test_results_version_3(cli):
    stored = load_results(FORMATS / "results-3.nc").sel(realization=1, design="memetic")
    cli("scenario", FORMATS / "study-3.toml", "--realization=1", "--output=drop.npz")
    stats = load_statistics("drop.npz")
    truth = gains.maximum_ratio(stats.variables(), stored.phases.values)
    sinr = gains.downlink(truth, stats.downlink_snr, stored.ap_powers.values)
    rates = stats.data_bandwidth_mhz * np.log2(1 + sinr)
    np.testing.assert_allclose(stored.user_throughput, rates, rtol=1e-6)
    assert not stats.serving.all()

    bare = load_results(FORMATS / "results-3-no-surface.nc")
    assert (bare.phases.shape, bare.ap_powers.shape) == ((2, 1, 0), (2, 1, 4, 3))


@pytest.mark.parametrize("suffix", ["npz", "nc", "mat"])
def test_statistics_version_4(suffix):
    stats = load_statistics(FORMATS / f"statistics-4.{suffix}")
    assert (stats.noise_dbm, stats.behind.tolist()) == (-94, [[0, 1, 0], [1, 1, 0]])
    np.testing.assert_allclose(stats.surface_noise, [[[2, 1j], [-1j, 2]], 5 * np.eye(2)])


@pytest.mark.parametrize("kind", ["active", "star"])
def test_study_and_results_version_4(cli, kind):
    path = FORMATS / f"results-4-{kind}.nc"
    stored = load_results(path).sel(realization=1, design="memetic")
    cli("scenario", FORMATS / "study-4.toml", "--realization=1", "--output=drop.npz")
    found = json.loads(
        cli("evaluate", "drop.npz", "--phases", path, "--realization=1", "--json").out
    )
    for name in "user_throughput", "power_w", *["surface_output_mw"] * (kind == "active"):
        np.testing.assert_allclose(found[name], stored[name], 1e-6)


def test_study_and_checkpoints_version_3(cli, tmp_path):
    """The folder is study-3.toml, stopped in the middle of memetic in realization 1."""
    shutil.copytree(FORMATS / "stopped-in-memetic-3", tmp_path, dirs_exist_ok=True)
    assert "starts again" not in cli(FORMATS / "study-3.toml", "--resume", "--no-plot").err
    resumed, unbroken = xr.load_dataset("results.nc"), xr.load_dataset(FORMATS / "results-3.nc")
    xr.testing.assert_equal(resumed.ap_powers[0], unbroken.ap_powers[0])
    saved = {"realization": 1, "design": "memetic", "generation": slice(0, 5)}
    xr.testing.assert_equal(resumed.convergence.sel(saved), unbroken.convergence.sel(saved))
    np.testing.assert_allclose(resumed.objective, unbroken.objective, rtol=0.05)
