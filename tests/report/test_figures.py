import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.figure import Figure
from scipy import stats

from island_ris import InputError, load_results, plot
from island_ris.report.figures.drawing import kinds
from island_ris.report.figures.style import STYLES, styles_of
from island_ris.scenario.deployment import deployment
from island_ris.scenario.scenario import Scenario
from tests.report.made_up import made_up, made_up_sweep
from tests.support import DATA

NAMES = ["mse", "_My$\\bad{$", "IDE"]


@pytest.fixture(scope="module")
def paths(tmp_path_factory):
    """Three sizes and two decodings, less one combination."""
    cases = [{"decoding": word, "elements": n} for word in ("lsfd", "equal") for n in (64, 4, 16)]
    return made_up_sweep(tmp_path_factory.mktemp("sweep"), *cases[:-1], designs=NAMES)


@pytest.fixture(scope="module")
def results(paths):
    return load_results(paths)


def legend_of(figure):
    legend = figure.legends[0] if figure.legends else figure.axes[0].get_legend()
    return [text.get_text() for text in legend.get_texts()]


def test_a_sweep_shows_means_with_students_bands(results, paths, tmp_path):
    figure = plot(results, "sweep", designs="IDE", measure="weakest", csv=tmp_path / "a.csv")
    samples = [xr.load_dataset(paths[n]).user_throughput[:, 2].min("user") for n in (1, 2, 0)]
    (axes,), numbers = figure.axes, pd.read_csv(tmp_path / "a.csv")
    equal, lsfd = axes.lines
    assert (list(equal.get_xdata()), list(lsfd.get_xdata())) == ([4, 64], [4, 16, 64])
    assert legend_of(figure) == ["IDE", "decoding = equal", "decoding = lsfd"]
    low, high = stats.ttest_1samp(np.array(samples), 0, axis=1).confidence_interval()
    for found in (lsfd.get_ydata(), numbers["IDE_decoding-lsfd"]):
        np.testing.assert_allclose(found, np.mean(samples, axis=1))
    np.testing.assert_allclose(numbers["IDE_decoding-lsfd_low"], low)
    band = axes.collections[1].get_paths()[0].vertices[:, 1]
    np.testing.assert_allclose(np.unique(band), np.sort([*low, *high]))
    assert numbers["IDE_decoding-equal"].isna().tolist() == [False, True, False]


def test_a_sweep_against_words_has_a_panel_for_each_other_value(results):
    panels = plot(results, "sweep", against="decoding").axes
    assert [axes.get_title() for axes in panels] == [f"elements = {n}" for n in (4, 16, 64)]
    assert [text.get_text() for text in panels[0].get_xticklabels()] == ["equal", "lsfd"]


def test_continuous_phases_come_after_the_finest_grid(tmp_path):
    results = load_results(made_up_sweep(tmp_path, *({"phase_bits": n} for n in range(3))))
    (axes,) = plot(results, "sweep").axes
    assert [text.get_text() for text in axes.get_xticklabels()] == ["1", "2", "∞"]
    means = results.sum_throughput.sel(design="mse", phase_bits=[1, 2, 0]).mean("realization")
    np.testing.assert_allclose(axes.lines[0].get_ydata(), means)


def test_the_trade_runs_from_the_sum_to_max_min(tmp_path):
    aims = ["sum", "proportional", "max-min"]
    results = load_results(made_up_sweep(tmp_path, *({"objective": aim} for aim in aims)))
    figure = plot(results.sel(design="ide"), "trade")
    (line,) = (line for line in figure.axes[0].lines if line.get_label() == "ide")
    rates = results.user_throughput.sel(design="ide", objective=aims).values
    np.testing.assert_allclose(line.get_data(), [rates.sum(2).mean(1), rates.min(2).mean(1)])
    assert legend_of(figure) == ["ide", *aims]
    axes = plot(results.sel(objective="max-min"), "convergence").axes[0]
    assert axes.get_ylabel() == "Mean max-min objective (Mbit/s)"


@pytest.mark.parametrize("kind", [kind for kind in kinds() if kind != "gain"])  # which takes two
def test_every_kind_takes_a_slice_on_given_axes_and_gives_its_numbers(results, kind, tmp_path):
    figure = Figure()
    ours, other = figure.subplots(2)
    chosen = results.sel(decoding="lsfd", elements=16, design=NAMES[1], realization=3)
    assert plot(chosen, kind, ax=ours, csv=tmp_path / "a.csv") is figure
    figure.savefig(io.BytesIO(), format="svg")
    assert not other.has_data()
    assert any(axes.has_data() for axes in figure.axes)
    numbers = np.genfromtxt(tmp_path / "a.csv", delimiter=",", skip_header=1)
    if kinds()[kind].on_request:  # its numbers are not among the results
        return
    shown = {"convergence": "convergence", "islands": "island_best", "phases": "phases"}
    name = shown.get(kind, "user_throughput" if kind in ("user-cdf", "map") else "sum_throughput")
    expected = chosen[name].values.ravel()
    assert np.isin(expected[~np.isnan(expected)], numbers).all()


def test_a_figure_shows_in_a_notebook_and_is_saved_for_a_journal(results):
    figure, saved = plot(results.sel(elements=4, decoding="lsfd")), io.BytesIO()
    assert legend_of(figure) == NAMES
    assert figure._repr_png_().startswith(b"\x89PNG")
    figure.savefig(saved, format="pdf")
    assert b"/Type3" not in saved.getvalue()


def test_phases_of_two_surfaces(tmp_path):
    results = load_results(made_up(tmp_path / "a.nc", elements=12))
    results["study"] = results.study.item().replace("elements = 12", "elements = 6")
    results["surface_count"] = 2
    panels = plot(results, "phases", designs=["ide"]).axes[:-1]
    truth = results.phases.sel(design="ide", realization=0).values.reshape(2, 2, 3)
    np.testing.assert_array_equal([axes.images[0].get_array() for axes in panels], truth)


def test_the_map_shows_the_realizations_own_places(tmp_path):
    surfaces = [{"position": [0, 9], "facing_deg": 90}, {"position": [7, 0], "facing_deg": 180}]
    settings = {"surfaces": surfaces, "ap_positions": [[1, 2], [3, 4]], "aps": 2, "seed": 5}
    results = load_results(made_up(tmp_path / "a.nc", **settings)).sel(design="ide", user=[2, 0])
    axes = plot(results, "map", realization=4).axes[-2]
    (aps, north, west), (users,) = axes.lines, axes.collections
    assert aps.get_xydata().tolist() == settings["ap_positions"]
    for line, place, direction in ((north, [0, 9], [0, 1]), (west, [7, 0], [-1, 0])):
        outline = line._marker.get_transform().transform(line._marker.get_path().vertices)
        tip = max(outline, key=np.linalg.norm)
        assert line.get_xydata().tolist() == [place]
        np.testing.assert_allclose(tip / np.linalg.norm(tip), direction, atol=1e-9)
    truth = deployment(Scenario.parse({"users": 3}), 5, 4).users[[2, 0], :2]
    np.testing.assert_array_equal(users.get_offsets(), truth)
    np.testing.assert_array_equal(users.get_array(), results.user_throughput.sel(realization=4))


def test_loaded_statistics_have_no_map(cli, refused):
    cli(
        "run",
        "--statistics",
        DATA / "cases/planar.npz",
        "--designs=mse",
        "--no-plot",
        "--set=pilot_assignment=greedy",
    )
    assert "statistics were loaded" in refused("plot", "results.nc", "--kind=map")


def test_other_designs_look_unlike_ours_and_each_other():
    styles = styles_of(["ide", *"abcdE"])
    assert styles["ide"] == STYLES["ide"]
    assert all(len(set(trait)) == len(styles) for trait in zip(*styles.values(), strict=True))


def test_refusals(results, tmp_path):
    alone = results.sel(decoding="lsfd", elements=16)
    for data, kind, options, cause in [
        (results, "swep", {}, "did you mean 'sweep'"),
        (results, "phases", {}, r"\.sel\(decoding=..., elements=...\)"),
        (results, "sweep", {"against": "users"}, "not swept"),
        (results, "convergence", {"measure": "weakest"}, "it is for cdf, sweep and gain"),
        (results, "cdf", {"ax": Figure().subplots(2)}, "holds 2 axes; expected 5"),
        (results.sum_throughput, "cdf", {}, "expected the Dataset"),
        (results.mean("realization"), "cdf", {}, "have no realization"),
        (results.sel(decoding="equal", elements=16), "cdf", {}, "no finished realization"),
        (alone.drop_vars("phases"), "phases", {}, "have no phases"),
        (alone.isel(element=[0, 1]), "phases", {}, "keep every element"),
        (load_results(made_up(tmp_path / "a.nc")), "sweep", {}, "sweep no setting"),
    ]:
        with pytest.raises(InputError, match=cause):
            plot(data, kind, **options)


def test_the_command_joins_shards_for_a_sweep(cli):
    files = [
        made_up(f"{n}-{part}.nc", {"elements": n}, shard=f"{part}/2")
        for n in (4, 9)
        for part in (0, 1)
    ]
    cli("plot", *files, "--kind=sweep", "--measure=evaluations", "--output=n.csv")
    numbers = pd.read_csv(Path("n.csv"))
    assert numbers[["elements", "ide", "ide_realizations"]].values.tolist() == [
        [4, 60, 8],
        [9, 60, 8],
    ]


def test_files_that_disagree_make_no_sweep(refused, cli):
    files = [made_up("a.nc", {"elements": 4}), made_up("b.nc"), made_up("c.nc", {"elements": 9})]
    assert "with different results" in refused("plot", *files, "--kind=sweep")
    cli("plot", *files, "--format=csv", "--designs=mse")
    assert Path("comparison_cdf.csv").exists()
    assert not Path("comparison_sweep.csv").exists()


@pytest.mark.parametrize(
    ("designs", "realizations", "asked", "drawn"),
    [(3, 10, None, 0), (2, 10, None, 2), (3, 100, None, 3), (3, 10, True, 3), (2, 10, False, 0)],
)
def test_a_cdf_has_bands_where_they_hide_nothing(tmp_path, designs, realizations, asked, drawn):
    path = made_up(tmp_path / "a.nc", designs=NAMES[:designs], realizations=realizations)
    for kind in ("cdf", "user-cdf"):
        assert len(plot(load_results(path), kind, bands=asked).axes[0].collections) == drawn
