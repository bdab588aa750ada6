"""Paired gains, baselines in other cases, and the order and the names of cases."""

import itertools
import json
import re
import warnings
from pathlib import Path

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.text import Text

from island_ris import InputError, generate_statistics, load_results, plot, run_study, solve
from island_ris.report.figures import style
from island_ris.report.tables import column, intervals

QUICK = {"scenario": "campus", "aps": 2, "users": 2, "elements": 4, "progress": False}
QUICK |= {"realizations": 4, "designs": ["no-ris", "random"]}
RUN = ["run", "--set", "scenario=campus", "users=2", "elements=4", "--realizations=4", "--no-plot"]
WALLS = [{"position": [0, y], "facing_deg": 0} for y in range(-35, 36, 10)]


def texts(figure):
    figure.draw_without_rendering()
    return {each.get_text() for each in figure.findobj(Text)}


def numbers(path):
    return np.genfromtxt(path, delimiter=",", names=True)


@pytest.fixture
def sizes(cli):
    """Surfaces or none, beside two or four APs."""
    sweeps = ["--sweep=aps=2,4", "--sweep=use_surfaces=[],[0,1]"]
    cli(*RUN, *sweeps, "--designs=no-ris,random", "--output=s.nc")
    return sorted(map(str, Path().glob("s_*.nc")))


def test_the_gain_is_paired_and_is_that_of_the_summary(cli, sizes):
    cli("plot", *sizes, "--kind=gain", "--output=gain.csv")
    rows = json.loads(cli("summary", *sizes, "--designs=random", "--json").out)
    drawn, results = numbers("gain.csv"), load_results(sizes).sum_throughput
    sums = results.sel(use_surfaces="0,1").mean("realization")
    truth = 100 * (sums.sel(design="random") / sums.sel(design="no-ris") - 1)
    np.testing.assert_allclose(drawn["random_use_surfaces0_1"], truth)
    lows = [row["gain_low"] for row in rows if row["case"].endswith("0,1")]
    np.testing.assert_allclose(drawn["random_use_surfaces0_1_low"], lows)
    assert {row["baseline"] for row in rows} == {"no-ris"}


def test_a_baseline_may_be_another_case_and_the_cases_are_ranked(cli, sizes):
    means = load_results(sizes).sum_throughput.mean("realization")
    base = means.sel(aps=2, use_surfaces="list of 0 (empty)", design="no-ris").item()
    for baseline in "aps=2,use_surfaces=[]:no-ris", "s_aps-2_use_surfaces-empty.nc":
        rows = json.loads(cli("summary", *sizes, f"--baseline={baseline}", "--json").out)
        gains = [row["gain"] or 0 for row in rows]
        np.testing.assert_allclose(gains, [100 * (r["mean"] / base - 1) for r in rows], atol=1e-9)
    assert max(rows, key=lambda row: row["mean"])["rank"] == 1
    lines = cli("summary", *sizes, "--baseline=aps=2").out.splitlines()
    assert len(lines) == 2 + 8
    assert not any("list of" in line for line in lines)
    ranks = [int(line.split()[0]) for line in lines[2:]]
    assert ranks == sorted(ranks)
    rows = json.loads(cli("summary", *sizes, "--baseline=aps=2", "--json").out)
    assert all(row["case"].split(", ")[1] in row["baseline_case"] for row in rows)
    assert r"Rank & Case" in cli("summary", *sizes, "--rank", "--latex").out
    assert "none of the listed cases" in cli("summary", *sizes, "--baseline=aps=9", expect=2).err


def test_separate_studies_of_different_sizes_share_a_table_and_a_figure(cli):
    cli(*RUN, "--set=aps=2", "--designs=random", "--output=walls.nc")
    cli(*RUN, "--set", "aps=4", "users=3", "surfaces=[]", "--designs=no-ris", "--output=aps.nc")
    words = ["walls.nc", "aps.nc", "--baseline=aps", "--measure=likely"]
    (row, _) = json.loads(cli("summary", *words, "--json").out)
    assert (row["baseline"], row["baseline_case"]) == ("no-ris", "aps")
    cli("plot", *words, "--kind=gain", "--output=gain.csv")
    assert numbers("gain.csv")["random"][0] == pytest.approx(row["gain"])


def test_cases_have_one_order_whatever_that_of_their_files(cli):
    cli(*RUN, "--set=aps=2", "--sweep=objective=max-min,sum,proportional", "--designs=random")
    files = sorted(map(str, Path().glob("results_*.nc")))
    assert len({cli("summary", *order).out for order in itertools.permutations(files)}) == 1
    cli("plot", *files, "--output=files.csv")
    plot(results := load_results(files), csv="loaded.csv")
    assert Path("files.csv").read_text() == Path("loaded.csv").read_text()
    assert Path("files.csv").read_text().startswith("random_objective-sum")
    plot(results.sel(objective=["sum", "max-min"]).isel(objective=[0, 1]), csv="chosen.csv")
    assert Path("chosen.csv").read_text().startswith("random_objective-sum")


@pytest.mark.parametrize(
    ("lists", "names"),
    [
        ([[], WALLS[:1], WALLS[:3]], {"0", "1", "3"}),
        ([WALLS[:2], WALLS[::7]], {"(0, -25)", "(0, 35)"}),
        (
            [[WALLS[0] | {"facing_deg": angle}] for angle in (0, 30)],
            {"(0, -35)∠0°", "(0, -35)∠30°"},
        ),
    ],
)
def test_lists_get_names_that_tell_them_apart(lists, names):
    results = run_study(sweep={"surfaces": lists}, **QUICK)
    shown = {name.replace("\n", " ") for name in texts(plot(results, "sweep"))}
    assert names <= shown
    for kind in "cdf", "gain", "trade":
        assert not re.search("list of|[0-9a-f]{8}", " ".join(texts(plot(results, kind))))


def test_the_names_of_many_placements_do_not_touch():
    pairs = [list(pair) for pair in itertools.combinations(WALLS, 2)]
    results = run_study(sweep={"surfaces": pairs}, **QUICK | {"realizations": 2})
    for kind, side in ("sweep", "xaxis"), ("gain", "yaxis"):
        texts(figure := plot(results, kind))
        boxes = [t.get_window_extent() for t in getattr(figure.axes[0], side).get_ticklabels()]
        assert len(boxes) == 28
        assert not any(a.overlaps(b) for a, b in itertools.pairwise(boxes))


def test_labels_rename_anything_and_stay_text(cli, sizes):
    labels = ["random=R $x$", "aps=APs, M = 2 or 4", "use_surfaces=0,1=Two walls", "sum=Rate"]
    flags = [f"--label={each}" for each in labels]
    table = cli("summary", *sizes, "--rank", *flags).out
    assert all(word in table for word in ("R $x$", "APs, M = 2 or 4 = 2, Two walls", ": Rate in"))
    figure = plot(load_results(sizes), "sweep", labels={"random": "R $x$", "aps": "$M", "y": "Y"})
    assert {"R $x$", "$M", "Y"} <= texts(figure)
    assert not figure.axes[0].xaxis.label.get_parse_math()
    one = load_results(sizes[0])
    assert any("Ours" in t for t in texts(plot(one, "map", labels={"random": "Ours"})))
    assert "did you mean" in cli("summary", *sizes, "--label=randm=R", expect=2).err
    with pytest.raises(InputError, match="nothing is called"):
        plot(one, labels={"ide": "IDE"})


def test_nine_curves_have_nine_looks_and_a_legend():
    results = run_study(
        sweep={"aps": [2, 3, 4]},
        **{n: v for n, v in QUICK.items() if n != "aps"} | {"designs": ["no-ris", "random", "mse"]},
    )
    figure = plot(results)
    (axes,) = figure.axes
    assert len({(line.get_color(), str(line._unscaled_dash_pattern)) for line in axes.lines}) == 9
    assert not axes.texts
    assert {"mse", "aps = 2", "aps = 4"} <= texts(figure)


@pytest.mark.parametrize("kind", ["cdf", "user-cdf", "sweep", "gain", "trade"])
def test_no_bands_leaves_no_band_and_no_bar(sizes, kind):
    for results in load_results(sizes).isel(aps=0), load_results(sizes).isel(use_surfaces=1):
        assert plot(results, kind, bands=True).axes[0].collections
        assert not plot(results, kind, bands=False).axes[0].collections


def test_others_designs_have_colours_far_from_ours():
    def lab(colour):
        rgb = np.array(to_rgb(colour))
        linear = np.where(rgb > 0.04045, ((rgb + 0.055) / 1.055) ** 2.4, rgb / 12.92)
        to_xyz = [[0.434, 0.376, 0.19], [0.2126, 0.7152, 0.0722], [0.0177, 0.1095, 0.8728]]
        x, y, z = np.cbrt(np.maximum(to_xyz @ linear, 0.008856))
        return np.array([116 * y, 500 * (x - y), 200 * (y - z)])

    ours = [each.colour for each in style.STYLES.values()]
    pairs = [*itertools.product(style._COLOURS, ours), *itertools.combinations(style._COLOURS, 2)]
    assert [(a, b) for a, b in pairs if np.linalg.norm(lab(a) - lab(b)) < 22] == []


def test_the_colours_of_phases_close_the_circle(sizes):
    colours = plot(load_results(sizes[0]), "phases").axes[0].images[0].cmap
    np.testing.assert_allclose(colours(0.0), colours(1.0), atol=0.01)


@pytest.mark.parametrize(
    ("values", "spelt"),
    [
        ([648.5, 26.3], ["648.50", "26.30"]),
        ([12.4, 0.0312, 0], ["12.400", "0.031", "0.000"]),
        ([0.52, 0.0041], ["0.5200", "0.0041"]),
        ([3e-9, 4.5e-10], ["3.00e-09", "4.50e-10"]),
    ],
)
def test_a_column_has_one_precision(values, spelt):
    assert list(map(column(values, 2), values)) == spelt


def test_so_have_the_ends_of_its_intervals():
    rows = [(3.7, 0.0312, 4.7), (None, None, None), (-12.0, None, None)]
    assert intervals(rows, 1) == ["+3.7 [+0.0, +4.7]", "", "-12.0"]


@pytest.mark.parametrize("sweep", ["aps+antennas=4:1,2:2", "aps,antennas=[4,1],[2,2]"])
def test_two_settings_are_swept_in_step(cli, sweep):
    cli(*RUN, f"--sweep={sweep}", "--designs=random")
    files = sorted(path.name for path in Path().glob("*.nc"))
    assert files == ["results_aps-2_antennas-2.nc", "results_aps-4_antennas-1.nc"]
    figure = plot(load_results(files), "sweep")
    assert len(figure.axes[0].lines[0].get_xdata()) == 2
    assert "In step: antennas = 2; 1" in texts(figure)
    assert "each with 2 values" in cli(*RUN, "--sweep=aps+antennas=4,2", expect=2).err
    assert "twice" in cli(*RUN, f"--sweep={sweep}", "--sweep=aps=3", expect=2).err


def test_setting_one_of_two_in_step_leaves_the_other_swept():
    Path("s.toml").write_text('[sweep]\n"aps+antennas" = [[4, 1], [2, 2], [3, 2]]')
    assert run_study("s.toml", **QUICK).antennas.values.tolist() == [1, 2]
    settings = {name: value for name, value in QUICK.items() if name != "aps"}
    found = run_study(sweep={("aps", "antennas"): [(4, 1), (2, 2)]}, **settings)
    assert found.sum_throughput.notnull().sum() == 2 * 4 * 2


@pytest.mark.parametrize(
    ("words", "files"),
    [
        ("--set aps=3 --sweep aps=2,4", 2),
        ("--sweep aps=2,4 --set aps=3", 1),
        ("--set aps=3 --generations 3 --sweep generations=1,2", 2),
    ],
)
def test_the_later_of_a_value_and_a_sweep_wins(cli, words, files):
    cli(*RUN, *words.split(), "--designs=lbfgs", "--realizations=1", "--set=tolerance=0.1")
    assert len(list(Path().glob("*.nc"))) == files


def test_the_mean_user_is_a_measure(cli, sizes):
    row = json.loads(cli("summary", sizes[0], "--measure=mean-user", "--json").out)[0]
    assert row["mean"] == pytest.approx(load_results(sizes[0]).user_throughput[0, 0, :, 0].mean())


def test_a_rule_that_leaves_most_power_unused_is_warned_of(cli):
    system = {"link": "downlink", "processing": "central-mmse", "draws": 100}
    stats = generate_statistics("hotspot", aps=20, elements=4)
    with pytest.warns(UserWarning, match="even the busiest AP") as caught:
        found = solve(stats, "random", **system)
    assert f"{100 * found.powers.sum(axis=1).max():.2g}%" in str(caught[0].message)
    with warnings.catch_warnings(action="error"):
        solve(stats, "random", power="optimised", **system)
    settings = {"scenario": "hotspot", "aps": 20, "elements": 4, "realizations": 1}
    with pytest.warns(UserWarning, match="even the busiest AP"):
        run_study(designs="random", output="r.nc", progress=False, **settings, **system)
    assert "even the busiest AP" in cli("summary", "r.nc").err


@pytest.mark.parametrize(
    ("flags", "warning"),
    [
        (["--shard=0/2"], ""),
        (["--shard=0/2", "--realizations=2"], "share 1 of 2 realizations"),
        (["--shard=1/2"], "share no realization"),
        (["--shard=0/2", "--seed=2"], "different seeds"),
    ],
)
def test_cases_that_do_not_pair_up_are_warned_of_once(cli, flags, warning):
    cli(*RUN, "--designs=no-ris,random", "--set=aps=2", "--shard=0/2", "--output=a.nc")
    cli(*RUN, "--designs=no-ris,random", "--set=aps=3", *flags, "--output=b.nc")
    for command in ["summary"], ["plot", "--kind=gain", "--output=g.csv"]:
        said = cli(*command, "a.nc", "b.nc", "--baseline=a.nc").err
        assert said.count("warning") == bool(warning) and warning in said
    assert "none of the listed cases" in cli("summary", "b.nc", "--baseline=a.nc", expect=2).err


def test_cases_that_make_no_lines_get_rows_whose_label_fits():
    sweep = {("aps", "use_surfaces"): [(2, []), (2, [0, 1, 2, 3]), (3, [])]}
    results = run_study(**{k: v for k, v in QUICK.items() if k != "aps"}, sweep=sweep)
    figure = plot(results, "gain", baseline="aps=2,use_surfaces=none")
    assert "aps = 2, use_surfaces = 0,1,2,3" in texts(figure)
    assert figure.axes[0].xaxis.label.get_window_extent().x1 <= figure.bbox.x1
