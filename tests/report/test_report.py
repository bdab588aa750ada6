import csv
import io
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from scipy import stats

from island_ris import load_results, plot
from island_ris.report.figures import distributions
from island_ris.report.figures.style import STYLES
from island_ris.report.summary import comparison
from island_ris.study.names import OURS
from tests.support import DATA

SAMPLE = DATA / "formats/results-1.nc"


@pytest.mark.slow
def test_summary_in_every_format(cli, small):
    small("--realizations=30", "--designs=mse,random,no-ris")
    sums = xr.load_dataset("results.nc").sum_throughput
    mse, random = (sums.sel(design=name).values for name in ("mse", "random"))
    row = json.loads(cli("summary", "results.nc", "--json").out)[1]
    expected = {
        "mean": random.mean(),
        "median": np.median(random),
        "percentile_5": np.percentile(random, 5),
        "difference": (random - mse).mean(),
        "gain": 100 * (random.mean() / mse.mean() - 1),
        "gain_at_median": 100 * (np.median(random) / np.median(mse) - 1),
    }
    assert {name: row[name] for name in expected} == pytest.approx(expected)
    assert row["gain_low"] < row["gain"] < row["gain_high"]

    table = list(csv.DictReader(io.StringIO(cli("summary", "results.nc", "--format=CSV").out)))
    assert float(table[1]["gain_low"]) == row["gain_low"]
    assert f"{row['gain']:+.1f} [{row['gain_low']:+.1f}," in cli("summary", "results.nc").out
    other = json.loads(
        cli("summary", "results.nc", "--baseline=random", "--designs=mse", "--json").out
    )
    assert [each["difference"] for each in other] == pytest.approx([-row["difference"]])


def test_the_interval_is_paired():
    rng = np.random.default_rng(0)
    base = rng.normal(100, 20, 400)
    values = base + rng.normal(1, 1, 400)
    found, student = comparison(values, base), stats.ttest_rel(values, base).confidence_interval()
    assert (found["difference_low"], found["difference_high"]) == pytest.approx(student, abs=0.01)


def test_the_gains_interval_is_scipys():
    rng = np.random.default_rng(1)
    base = rng.lognormal(3, 0.5, 40)
    values = base + rng.exponential(5, 40)
    truth = stats.bootstrap(
        (values, base),
        lambda a, b, axis: 100 * (a.mean(axis) / b.mean(axis) - 1),
        paired=True,
        method="percentile",
        rng=rng,
    ).confidence_interval
    found = comparison(values, base)
    assert (found["gain_low"], found["gain_high"]) == pytest.approx(truth, rel=0.02)


def test_no_interval_from_one_realization_and_no_gain_over_nothing(cli, small):
    small("--realizations=1", "--set=direct_probability=0")
    row = json.loads(cli("summary", "results.nc", "--baseline=no-ris", "--json").out)[1]
    assert (row["difference"], row["difference_low"], row["gain"]) == (row["mean"], None, None)


def test_no_interval_for_a_gain_whose_baseline_is_often_nothing():
    found = comparison(np.ones(3), np.array([0, 0, 1.5]))
    assert found["gain"] == pytest.approx(100)
    assert set(found) == {"gain", "difference", "difference_low", "difference_high"}


def test_the_band_is_wilsons():
    truth = stats.binomtest(7, 40).proportion_ci(method="wilson")
    assert distributions.wilson_band(np.array(7 / 40), 40) == pytest.approx(truth)


def test_figures_show_the_files_numbers():
    results = xr.load_dataset(SAMPLE).sel(design="ide")
    loaded = load_results(SAMPLE).sel(design="ide")
    x, y = plot(loaded, "user-cdf").axes[0].lines[0].get_data()
    np.testing.assert_allclose(
        stats.ecdf(results.user_throughput.values.ravel()).cdf.evaluate(x[1:]), y[1:]
    )
    line = plot(loaded, "convergence").axes[0].lines[0]
    np.testing.assert_allclose(line.get_ydata(), results.convergence.mean("realization"))
    image = plot(loaded, "phases", realization=1).axes[0].images[0].get_array()
    np.testing.assert_array_equal(image, results.phases[1].values.reshape(2, 3))
    line = plot(loaded, "islands").axes[2].lines[1]
    np.testing.assert_array_equal(line.get_ydata(), results.island_scale[0, 1])


def test_every_design_differs_in_colour_dashes_and_marker():
    assert tuple(STYLES) == OURS
    assert all(len(set(trait)) == len(OURS) for trait in zip(*STYLES.values(), strict=True))


def test_plot_writes_every_kind_and_format(cli, refused, tmp_path):
    shutil.copy(SAMPLE, "r.nc")
    cli("plot", "r.nc")
    kinds = {path.stem[2:] for path in tmp_path.glob("r_*.png")}
    assert kinds == {"cdf", "user-cdf", "gain", "convergence", "islands", "phases", "map"}
    cli("plot", "r.nc", "--output=out/v1.2.pdf", "--format=pdf,svg")
    assert Path("out/v1.2.pdf").read_bytes().startswith(b"%PDF")
    assert b"/Type3" not in Path("out/v1.2.pdf").read_bytes()
    assert "<svg" in Path("out/v1.2.svg").read_text()
    assert "unknown format 'bmp'" in refused("plot", "r.nc", "--output=a.bmp")
    assert "neither ide nor memetic" in refused("plot", "r.nc", "--kind=islands", "--designs=mse")
    assert "realization 9" in refused("plot", "r.nc", "--kind=phases", "--realization=9")


@pytest.mark.slow
def test_file_names_stay_text(cli):
    names = ["=$\\bad{$_<b>.nc", "_second\x1b[2J.nc"]
    for name in names:
        shutil.copy(SAMPLE, name)
    cli("plot", *names, "--output=both.svg")
    assert "=$\\bad{$_&lt;b&gt;" in Path("both.svg").read_text()
    assert cli("summary", *names, "--csv").out.splitlines()[1].startswith("./=$")
    assert "\x1b" not in cli("summary", *names).out
