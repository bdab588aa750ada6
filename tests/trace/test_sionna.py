"""`island-ris trace sionna` finds each path once, settles, and continues after any stop."""

import runpy
import sys
from pathlib import Path

import numpy as np
import pytest

from island_ris.files.tables.buildings import read_buildings
from island_ris.islands.signals import StopRequest
from island_ris.trace import fans, tables
from tests.support import ROOT
from tests.trace.tracers import MITSUBA, NODES, PATHS, Sionna, assert_is_the_site

TRACE = "trace", "sionna", "city", "nodes.csv", "paths.csv"


@pytest.fixture(autouse=True)
def rt(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "sionna.rt", fake := Sionna())
    monkeypatch.setitem(sys.modules, "mitsuba", MITSUBA)
    NODES.to_csv("nodes.csv", index=False)
    return fake


def rows(printed):
    return {line.split()[0]: line.split()[1:] for line in printed.out.splitlines()}


@pytest.mark.parametrize("batch", [100, 3])
def test_each_path_is_written_once_and_a_study_reads_the_table(cli, monkeypatch, batch):
    monkeypatch.setattr(fans, "_MOST_SOURCES", batch)
    printed = cli(*TRACE)
    assert_is_the_site("paths.csv")
    assert rows(printed)["user-ap"] == ["0.00", "0.00", "0.00", "15", "0"]
    assert "100% of the rays" in printed.err
    site = "--set", "paths=paths.csv", "nodes=nodes.csv"
    assert "warning" not in printed.err + cli("scenario", *site, "--output=s.npz").err


def test_nodes_are_read_as_a_study_reads_them(cli):
    table = NODES.replace({"ap": "BS", "user": "UE", "surface": "RIS"})[::-1]
    table.to_csv("nodes.csv", index=False, sep=";", decimal=",", encoding="utf-16")
    cli(*TRACE)
    assert_is_the_site("paths.csv")


def test_rays_are_added_while_they_add_power(cli, rt):
    rt.needs = [600_000, 1_200_000, 0, 2_400_000]
    cli(*TRACE, "--settle-db=0.01")
    assert_is_the_site("paths.csv")
    assert len(set(rt.calls)) == len(rt.calls) / 5  # equal counts would repeat their directions


def test_a_limit_on_the_rays_is_told_with_its_growth_and_can_be_raised(cli, rt):
    rt.between = lambda *_: np.array([[1e-9, 10, 80, 20, 70], [3e-9, 50, 80, 20, 70]])
    rt.needs = [0, 600_000]
    printed = cli(*TRACE, "--rays=1210000")
    assert rows(printed)["surface-ap"] == ["6.02", "6.02", "6.02", "6", "0"]
    assert "5 of 5 groups of links have not settled within 0.5 dB" in printed.err
    assert sum(rt.calls) == 5 * 1_210_000
    rt.calls.clear()
    printed = cli(*TRACE, "--overwrite")
    assert len(rt.calls) == 5
    assert "warning" not in printed.err


def test_a_path_that_later_calls_miss_is_kept(cli, rt):
    solve = rt.solve

    def forgetful(scene, seed, **options):
        rt.needs = [np.inf, 0, 0, 0] if seed else [0, 0, 0, np.inf]
        return solve(scene, seed=seed, **options)

    rt.solve = forgetful
    cli(*TRACE)
    assert_is_the_site("paths.csv")


def test_paths_are_told_apart_across_the_azimuths_seam_and_at_the_pole(cli, rt):
    paths = [[1e-9, 180, 90, 180, 90], [2e-9, 180, 90, 180, 90], [1e-9, 179, 90, 180, 90]]
    rt.between = lambda *_: np.array([*paths, [1e-9, 77 * len(rt.calls), 0, 0, 180]])
    assert "124 paths of 31 links" in cli(*TRACE).out


def test_keep_takes_the_strongest_from_the_saved_work_and_tells_their_share(cli, rt):
    cli(*TRACE)
    rt.calls.clear()
    printed = cli(*TRACE, "--keep=1", "--overwrite")
    gains = PATHS.groupby(["link", "source", "target"]).gain
    assert_is_the_site("paths.csv", PATHS.loc[gains.idxmax()])
    assert f"{(gains.max() / gains.sum()).median():.1%} of the median link's" in printed.out
    assert not rt.calls


@pytest.mark.parametrize("by_signal", [True, False])
def test_a_stopped_trace_continues_to_the_same_table(cli, rt, monkeypatch, by_signal):
    rt.needs, solve = [0, 600_000, 0, 0], rt.solve
    cli(*TRACE[:-1], "whole.csv")
    calls, rt.calls = rt.calls, []

    def dying(*given, **options):
        if len(rt.calls) == 7:
            raise KeyboardInterrupt
        return solve(*given, **options)

    with monkeypatch.context() as patch:
        patch.setattr(rt, "solve", dying)
        patch.setattr(StopRequest, "__call__", lambda _: by_signal and len(rt.calls) == 7)
        cli(*TRACE, expect=75 if by_signal else 1)
    assert not Path("paths.csv").exists()
    assert "Continuing after 2,106,000 rays" in cli(*TRACE).err
    assert sorted(rt.calls) == sorted(calls)
    assert Path("paths.csv").read_bytes() == Path("whole.csv").read_bytes()


@pytest.mark.parametrize(("change", "groups"), [("ghz", 5), ("mesh", 5), ("ap", 1), ("facing", 0)])
def test_work_for_another_request_is_not_used(cli, rt, change, groups):
    Path("my.xml").write_text('<scene><string name="filename" value="wall.ply"/></scene>')
    Path("wall.ply").write_text("brick")
    command = *TRACE[:2], "my.xml", *TRACE[3:], "--overwrite", "--rays=2e6"
    cli(*command)
    rt.calls.clear()
    nodes = NODES.copy()
    nodes.loc[0, "x_m"] += change == "ap"
    nodes.loc[0, "facing_deg"] += change == "facing"
    nodes.to_csv("nodes.csv", index=False)
    Path("wall.ply").write_text("glass" if change == "mesh" else "brick")
    printed = cli(*command, "--ghz", 28 if change == "ghz" else 3.5)
    assert rt.calls.count(300_000) == groups
    assert (f"Not using {groups} saved groups" in printed.err) == bool(groups)


def test_damaged_work_is_done_again(cli, rt):
    cli(*TRACE)
    rt.calls.clear()
    file = min(Path("paths.csv.rays").iterdir())
    file.write_bytes(file.read_bytes()[:-1] + b"?")
    assert "is damaged" in cli(*TRACE, "--overwrite").err
    assert rt.calls.count(300_000) == 1
    assert_is_the_site("paths.csv")


def test_a_site_with_no_path_gets_no_table(cli, rt):
    rt.needs = [np.inf] * 4
    assert "no link has a path" in cli(*TRACE, expect=2).err
    assert not Path("paths.csv").exists()


def test_a_table_too_long_for_a_study_is_told(cli, monkeypatch):
    monkeypatch.setattr(tables, "MAX_PATHS", 50)
    assert "at most 50 paths; write fewer with --keep" in cli(*TRACE).err


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("citty nodes.csv p.csv", "did you mean 'city'?"),
        ("old.csv nodes.csv p.csv", "Sionna cannot load it: no root element"),
        ("city none.csv p.csv", "none.csv: no such file"),
        ("city nodes.csv old.csv", "already exists; pass --overwrite"),
        ("city nodes.csv ./nodes.csv --overwrite", "is given twice"),
        ("city nodes.csv p.csv --ghz 3500", "no model at 3500 GHz"),
        ("city nodes.csv p.csv --ghz nan", "expected a number above 0"),
        ("city nodes.csv p.csv --keep 0", "expected 1 or more"),
        ("city nodes.csv p.csv --every 2", "--every is a flag of `trace deepmimo` only"),
    ],
)
def test_bad_input_is_refused_before_any_ray(refused, rt, words, cause):
    Path("old.csv").write_text("old")
    assert cause in refused("trace", "sionna", *words.split())
    assert not rt.calls


def test_a_missing_tracer_and_a_broken_one_get_a_line(refused, monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "sionna.rt", None)
    assert 'is not installed; run `pip install ".[sionna]"`' in refused(*TRACE)
    Path("deepmimo.py").write_text("import a_library_that_it_needs")
    monkeypatch.syspath_prepend(tmp_path)
    line = refused("trace", "deepmimo", "site", "n.csv", "p.csv", "--aps=0:0")
    assert "does not start: No module named 'a_library_that_it_needs'" in line


def test_the_script_takes_its_released_arguments(monkeypatch):
    Path("paths.csv").write_text("old")
    monkeypatch.setattr(sys, "argv", ["script", "--gh", "28", *TRACE[2:], "--keep", "10"])
    with pytest.raises(SystemExit, match=r"^0$"):
        runpy.run_path(str(ROOT / "examples/export_sionna.py"), run_name="__main__")
    assert_is_the_site("paths.csv")


def test_buildings_are_exported_with_their_yards_and_never_replaced(cli):
    file = Path("paths.buildings.csv")
    assert f"Wrote {file}: 2 outlines" in cli(*TRACE).err
    outlines = sorted(read_buildings(file)[0], key=np.ptp)
    for ring, half in zip(outlines, ([5, 5], [20, 15]), strict=True):
        assert len(ring) == 4
        np.testing.assert_allclose(abs(ring @ [[0.8, -0.6], [0.6, 0.8]]), [half] * 4, atol=0.75)
    file.write_text("mine")
    assert f"Keeping {file}" in cli(*TRACE, "--overwrite").err
    assert file.read_text() == "mine"


@pytest.mark.parametrize("renderer", [None, object()], ids=["missing", "another version"])
def test_paths_are_traced_though_buildings_cannot_be_exported(cli, monkeypatch, renderer):
    monkeypatch.setitem(sys.modules, "mitsuba", renderer)
    assert "Cannot export the buildings" in cli(*TRACE).err
    assert_is_the_site("paths.csv")
    assert not Path("paths.buildings.csv").exists()
