"""Files of each format version. They are never regenerated: later releases must read them."""

import json
import shutil

import numpy as np
import pytest
import xarray as xr

from island_ris import SumThroughput, load_statistics
from tests.support import DATA, EXPECTED

FORMATS = DATA / "formats"


@pytest.mark.parametrize("suffix", ["npz", "nc", "mat"])
def test_statistics_version_1(suffix):
    f, expected = (
        SumThroughput(load_statistics(FORMATS / f"statistics-1.{suffix}")),
        EXPECTED["unstructured"],
    )
    assert f(expected["phases"]) == pytest.approx(expected["sum_throughput"], rel=1e-9)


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
    np.testing.assert_allclose(resumed.sum_throughput, unbroken.sum_throughput, rtol=0.05)
