"""Tables and figures in bit/s/Hz."""

import json
from pathlib import Path
from typing import get_args

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.text import Text

from island_ris import InputError, load_results, plot
from island_ris.report.figures.drawing import kinds
from island_ris.study.reporting import FigureKind
from tests.report.made_up import made_up, made_up_sweep
from tests.support import random_arrays

ARRAYS = random_arrays(np.random.default_rng(0))
RUN = ["run", "--designs=mse", "--no-plot", "--statistics", "a.npz", "b.npz"]


def rows(cli, *words):
    return json.loads(cli("summary", "--json", *words).out)


@pytest.mark.slow
def test_each_case_is_divided_by_its_own_bandwidth(cli, tmp_path):
    paths = made_up_sweep(tmp_path, {"bandwidth_mhz": 5}, {"bandwidth_mhz": 40})
    measures = "--measure=sum,objective,weakest,likely,evaluations"
    pairs = zip(
        rows(cli, *paths, measures), rows(cli, *paths, measures, "--unit=bps/Hz"), strict=True
    )
    for stored, shown in pairs:
        counted = stored["measure"] == "evaluations"
        assert (stored["unit"], shown["unit"]) == (("", "") if counted else ("Mbit/s", "bit/s/Hz"))
        bandwidth = 1 if counted else float(stored["case"].split()[-1])
        for name in "mean", "percentile_5", "difference_low":
            assert (shown[name] or 0) * bandwidth == pytest.approx(stored[name] or 0)
        assert shown["gain"] == pytest.approx(stored["gain"])
    plot(load_results(paths), "sweep", unit="bit/s/Hz", csv="sweep.csv")
    means = [xr.load_dataset(path).sum_throughput[:, 1].mean() for path in paths]
    np.testing.assert_allclose(pd.read_csv("sweep.csv")["ide"] * [5, 40], means)
    for form in "table", "latex":
        printed = cli("summary", paths[0], "--unit=bit/s/Hz", f"--format={form}").out
        assert "um spectral efficiency in bit/s/Hz" in printed


@pytest.mark.parametrize("kind", get_args(FigureKind))
def test_no_figure_mixes_the_units(tmp_path, kind):
    results = load_results(made_up(tmp_path / "a.nc", {"elements": 4}))
    before = results.copy(deep=True)
    words = " ".join(t.get_text() for t in plot(results, kind, unit="bit/s/Hz").findobj(Text))
    assert {"pattern": "(dB)", "gain": "(%)"}.get(kind, "bit/s/Hz") in words
    assert "Mbit" not in words
    assert "hroughput" not in words
    xr.testing.assert_identical(results, before)


def test_a_study_may_list_every_kind_of_figure():
    assert get_args(FigureKind) == tuple(kinds())


def test_a_study_chooses_its_unit_and_figures_and_a_resume_may_change_them(cli):
    study = ["run", "--set=aps=4", "--elements=4", "--designs=mse", "--realizations=2"]
    printed = cli(*study, "--unit=bit/s/Hz", "--set=figures=user-cdf,map").out
    assert "spectral efficiency of all users in bit/s/Hz" in printed
    assert {path.name for path in Path().glob("*.png")} == {
        "results_user-cdf.png",
        "results_map.png",
    }
    stored = xr.load_dataset("results.nc").sum_throughput.mean().item()
    assert rows(cli, "results.nc")[0]["mean"] == pytest.approx(stored / 20)
    assert rows(cli, "results.nc", "--unit=Mbps")[0]["mean"] == pytest.approx(stored)
    assert {row["unit"] for row in rows(cli, "results.nc", made_up("other.nc"))} == {"Mbit/s"}
    assert "Mbit/s" in cli(*study, "--resume", "--no-plot").out


def test_files_of_statistics_give_their_bandwidth_and_a_resume_adds_it(cli, refused):
    for name in "ab":
        np.savez(name, **ARRAYS)
    cli(*RUN)
    with netCDF4.Dataset("results.nc", "a") as dataset:
        dataset.delncattr("statistics_bandwidth_mhz")
    assert "--resume" in refused("summary", "results.nc", "--unit=bit/s/Hz")
    cli(*RUN, "--resume")
    cli("merge", "results.nc", "--output=merged.nc")
    stored, shown = rows(cli, "merged.nc"), rows(cli, "merged.nc", "--unit=bit/s/Hz")
    assert shown[0]["mean"] == pytest.approx(stored[0]["mean"] / ARRAYS["bandwidth_mhz"])


def test_statistics_of_different_bandwidths_have_no_one_divisor(cli, refused):
    np.savez("a", **ARRAYS)
    np.savez("b", **ARRAYS | {"bandwidth_mhz": 5})
    cli(*RUN[:-1])
    assert "differ in bandwidth_mhz" in refused(*RUN, "--resume", "--unit=bit/s/Hz")
    cli(*RUN, "--resume")
    assert "no one bandwidth" in refused("plot", "results.nc", "--unit=bit/s/Hz")


def test_refusals(refused):
    path = made_up("a.nc")
    for command in ["summary", path], ["run"]:
        assert "expected Mbit/s or bit/s/Hz" in refused(*command, "--unit=nats")
    assert "did you mean 'user-cdf'" in refused("run", "--set=figures=user-cfd")
    with pytest.raises(InputError, match="lack the variable bandwidth"):
        plot(load_results(path).drop_vars("bandwidth"), unit="bit/s/Hz")
