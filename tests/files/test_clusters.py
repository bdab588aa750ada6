"""Files with clusters, with a downlink's power, and with no surface."""

import json

import numpy as np
import pytest
import xarray as xr
from scipy import io, sparse

from island_ris import (
    ChannelStatistics,
    InputError,
    SumThroughput,
    load_statistics,
    save_statistics,
)
from island_ris.files.binary.variables import read_variables
from island_ris.files.statistics.reader import VERSION_NAME
from island_ris.study.compose import compose
from island_ris.study.sources import Realizations
from tests.channel.test_clusters import BETA, BUDGET, SURFACE, network
from tests.files.test_statistics_files import WRITERS, cells, needs_octave
from tests.support import execute

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
SERVING = BETA > 2
BARE = BUDGET | {"beta": BETA, "pilot": np.array([0, 1, 0, 1])}
MISNAMED = {"ap_corelation": np.ones((3, 1, 1)), "user_corelation": np.ones((4, 1, 1))}


def saved(folder, variables, name="v7.mat"):
    WRITERS[name](folder / name, variables)
    return folder / name


@pytest.mark.parametrize("suffix", ["npz", "nc", "mat"])
@pytest.mark.parametrize(
    ("changes", "version"),
    [
        (SURFACE, 1),
        (SURFACE | {"antennas": 2}, 2),
        (SURFACE | {"serving": SERVING}, 3),
        ({}, 3),
        ({"serving": SERVING}, 3),
    ],
)
def test_the_version_stops_a_release_that_would_misread(tmp_path, suffix, changes, version):
    stats, path = network(downlink_snr=30, **changes), tmp_path / f"drop.{suffix}"
    save_statistics(stats, path)
    assert read_variables(path, [VERSION_NAME])[VERSION_NAME] == version
    again = load_statistics(path)
    assert (again.surfaces, again.downlink_snr) == (stats.surfaces, 30)
    assert np.array_equal(again.serving, stats.serving)


@pytest.mark.parametrize("suffix", ["npz", "nc", "mat"])
@pytest.mark.parametrize(
    "sizes", [(1, 1, 1), (1, 3, 2), (3, 1, 2), (2, 2, 2), (3, 3, 1), (2, 3, 3)]
)
def test_any_size_with_no_surface_reads_back(tmp_path, suffix, sizes):
    rng = np.random.default_rng(0)
    roots = rng.normal(size=(*sizes, sizes[2], 2)).view(complex)[..., 0]
    arrays = {
        "direct_correlation": roots @ roots.conj().mT,
        "direct_los": roots[..., 0],
        "serving": rng.random(sizes[:2]) < 0.5,
    }
    stats = ChannelStatistics(**arrays, **BUDGET, pilot_assignment="master", axis_order="numpy")
    save_statistics(stats, tmp_path / f"drop.{suffix}")
    again = load_statistics(tmp_path / f"drop.{suffix}")
    for name, array in arrays.items():
        np.testing.assert_allclose(getattr(again, name), array, atol=1e-14)


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize("serving", [SERVING, SERVING.T, SERVING * 1.0, SERVING.astype("u1")])
def test_serving_as_people_save_it(tmp_path, name, serving):
    stats = load_statistics(saved(tmp_path, BARE | {"Serving": serving}, name))
    assert np.array_equal(stats.serving, SERVING)


@pytest.mark.parametrize(
    "serving", [sparse.csc_matrix(SERVING), sparse.csc_matrix(SERVING * 1.0), cells(SERVING.T, -1)]
)
def test_sparse_serving_and_a_cell_for_each_user(tmp_path, serving):
    stats = load_statistics(saved(tmp_path, BARE | {"serving": serving}))
    assert np.array_equal(stats.serving, SERVING)


@needs_octave
def test_octaves_logical_arrays(tmp_path):
    script = (
        f"load('{saved(tmp_path, BARE)}'); serving = beta > 2; save('-v7', 'full.mat');"
        "serving = sparse(serving); save('-v7', 'sparse.mat');"
    )
    execute(["octave-cli", "--eval", script], cwd=tmp_path)
    for name in "full.mat", "sparse.mat":
        assert np.array_equal(load_statistics(tmp_path / name).serving, SERVING)


def test_netcdf_names_the_axes_of_a_square_serving_and_the_units_of_the_snr(tmp_path):
    data = xr.Dataset(
        BUDGET | {"pilot_assignment": "master", "beta": (("ap", "user"), BETA[:, 1:])}
    )
    data["serving"] = ("user", "ap"), SERVING[:, 1:].T
    data["downlink_snr"] = (), 30.0, {"units": "dB"}
    data.to_netcdf(tmp_path / "drop.nc")
    stats = load_statistics(tmp_path / "drop.nc")
    assert np.array_equal(stats.serving, SERVING[:, 1:])
    assert stats.downlink_snr == pytest.approx(1000)


STACKS = {
    "first": lambda drops: {n: np.stack([each[n] for each in drops]) for n in drops[0]},
    "last": lambda drops: {n: np.stack([each[n] for each in drops], -1) for n in drops[0]},
    "cells": lambda drops: {n: cells([each[n] for each in drops], -1) for n in drops[0]},
    "structs": lambda drops: {"drops": cells(drops, -1)},
}


@pytest.mark.parametrize("form", STACKS)
def test_many_realizations_with_no_surface(tmp_path, form):
    drops = [{"beta": BETA + r, "serving": r < BETA, "downlink_snr": r + 1.0} for r in range(5)]
    path = saved(tmp_path, BUDGET | {"pilot": BARE["pilot"]} | STACKS[form](drops))
    for index, drop in enumerate(drops):
        stats = load_statistics(path, index)
        assert all(np.array_equal(getattr(stats, name), drop[name]) for name in drop)


@pytest.mark.parametrize(
    ("more", "message"),
    [
        (MISNAMED, "Is ap_corelation meant to be ap_correlation"),
        ({"ris": MISNAMED}, "Is ap_corelation meant to be ap_correlation"),
        ({"ris": {"ap_correlation": np.ones(3)}}, "ap_correlation is empty, or apart"),
        ({"ap_correlation": np.ones((3, 1, 1))}, "found ap_correlation; expected either"),
        ({"surfaces": 2}, "though surfaces is 2"),
        ({"serving": SERVING[:2]}, r"serving has shape \(2, 4\)"),
    ],
)
def test_refusals(tmp_path, more, message):
    with pytest.raises(InputError, match=message):
        load_statistics(saved(tmp_path, BARE | more))


def test_unknown_variables_could_be_a_surface_unless_the_file_says_not(tmp_path):
    with pytest.warns(UserWarning, match="read with no surface, ignoring R_ap"):
        load_statistics(saved(tmp_path, BARE | {"R_ap": np.eye(2)}))
    assert load_statistics(saved(tmp_path, BARE | {"R_ap": 1, "surfaces": 0})).surfaces == 0


def test_a_surface_in_a_struct_is_not_overlooked(tmp_path):
    assert load_statistics(saved(tmp_path, BARE | {"ris": SURFACE})).surfaces == 1


def test_a_studys_rules_replace_the_pilots_and_clusters_of_its_files(tmp_path):
    io.savemat(path := tmp_path / "drop.mat", BARE | {"serving": SERVING, "clustering": "all"})
    rules = {"pilot_assignment": "master", "clustering": "dynamic"}
    (case,) = compose(settings={"statistics": path} | rules)
    expected = network(pilot=None, **rules)
    for stats in Realizations(case.study).statistics(0), load_statistics(path, **rules):
        assert np.array_equal(stats.pilot, expected.pilot)
        assert np.array_equal(stats.serving, expected.serving)
    with pytest.warns(UserWarning, match="both serving and clustering; serving is used"):
        assert np.array_equal(load_statistics(path).serving, SERVING)
    with pytest.raises(InputError, match="only dynamic"):
        compose(settings={"statistics": path, "clustering": "all"})


@pytest.mark.filterwarnings("ignore:the phases cannot matter")
def test_evaluate_takes_those_rules_from_a_result_file(cli):
    np.savez("drop", **BARE, **SURFACE)
    rules = "--set=pilot_assignment=master", "--set=clustering=dynamic"
    cli("run", "--statistics=drop.npz", "--designs=random", "--no-plot", *rules)
    stored = xr.load_dataset("results.nc").user_throughput[0, 0]
    f = SumThroughput(
        network(pilot=None, pilot_assignment="master", clustering="dynamic", **SURFACE)
    )
    found = json.loads(cli("evaluate", "drop.npz", "--phases=results.nc", "--json").out)
    for rates in found["user_throughput"], f.user_throughput(np.zeros(5)):
        np.testing.assert_allclose(rates, stored, rtol=1e-9)
