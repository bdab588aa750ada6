"""Studies of a traced site: their files, their ranks and their maps."""

import json
import shutil
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from island_ris import (
    InputError,
    SumThroughput,
    generate_statistics,
    load_results,
    plot,
    run_study,
)
from island_ris.study import site_tables as sites
from tests.sites import made_up_site, saved
from tests.support import ROOT, assert_same_results, execute, mpirun

PATHS, NODES = made_up_site()
WEAKER = PATHS.assign(gain=PATHS.gain / 2)
ARRAYS = {"users": 3, "elements": 4, "antennas": 2, "pilot_length": 2}
QUICK = {"designs": ["no-ris", "random"], "realizations": 2, "progress": False}
STUDY = "\n".join(
    [
        'designs = ["no-ris", "random"]\nrealizations = 2\n[scenario]\nname = "traced"',
        'paths = "paths.csv"\nnodes = "nodes.csv"',
        *(f"{name} = {value}" for name, value in ARRAYS.items()),
    ]
)


@pytest.fixture
def run(cli, tmp_path):
    """Run a study that lies in a folder of its own, beside its tables."""
    saved(tmp_path / "site", PATHS, NODES)
    (tmp_path / "site/study.toml").write_text(STUDY)
    return lambda *words, **options: cli("run", "site/study.toml", "--no-plot", *words, **options)


def test_a_sweep_reads_its_tables_once(tmp_path, monkeypatch):
    reads, read = [], sites.read_paths
    monkeypatch.setattr(sites, "read_paths", lambda *given: reads.append(1) or read(*given))
    monkeypatch.setattr(sites, "_latest", {})
    files, sweep = saved(tmp_path, PATHS, NODES), {"elements": [4, 6], "antennas": [1, 2]}
    of_files = run_study(**files, users=3, sweep=sweep, **QUICK)
    for index in range(2):
        stats = generate_statistics("traced", 1, index, **files, users=3, elements=6, antennas=2)
        found = of_files.sel(elements=6, antennas=2, realization=index, design="random")
        expected = SumThroughput(stats).user_throughput(found.phases.values)
        np.testing.assert_allclose(found.user_throughput, expected, rtol=1e-9)
    assert len(reads) == 1
    scenario = {"name": "traced", "paths": PATHS, "nodes": NODES}
    of_frames = run_study(scenario=scenario, users=3, sweep=sweep, **QUICK)
    xr.testing.assert_equal(of_frames.user_throughput, of_files.user_throughput)
    assert len(reads) == 2


def test_tables_can_be_swept(run):
    WEAKER.to_csv("site/weak.csv")
    Path("site/study.toml").write_text(
        STUDY.replace('paths = "paths.csv"', "") + '\n[sweep]\npaths = ["paths.csv", "weak.csv"]'
    )
    run()
    of_files = load_results("results_paths-*.nc").sum_throughput
    assert (of_files.sel(paths="weak") < of_files.sel(paths="paths")).all()
    frames = run_study(nodes=NODES, sweep={"paths": (PATHS, WEAKER)}, **ARRAYS, **QUICK)
    np.testing.assert_array_equal(frames.sum_throughput.max("paths"), of_files.sel(paths="paths"))


def test_a_study_resumes_with_the_same_numbers_wherever_they_lie(run, cli):
    run("--realizations=3", "--output=whole.nc")
    run()
    digests = json.loads(xr.load_dataset("results.nc").site_digests)
    assert sorted(digests) == ["nodes", "paths"]
    PATHS.to_csv("moved.csv", sep=";", decimal=",")
    run("--realizations=3", "--resume", "--set=paths=moved.csv")
    xr.testing.assert_equal(xr.load_dataset("results.nc"), xr.load_dataset("whole.nc"))


@pytest.mark.parametrize("name", ["paths", "nodes"])
def test_a_changed_table_is_refused(run, refused, cli, name):
    run("--output=whole.nc")
    for part in range(2):
        run(f"--shard={part}/2", f"--output={part}.nc")
    cli("merge", "0.nc", "1.nc", "--output=merged.nc")
    assert_same_results("merged.nc", "whole.nc")

    other = {"paths": WEAKER, "nodes": NODES.assign(facing_deg=NODES.facing_deg + 1)}
    other[name].to_csv(f"site/{name}.csv")
    assert f"the table of {name} is not" in run("--output=whole.nc", "--resume", expect=2).err
    assert f"{name}.csv: is not the table" in refused(
        "verify", "--phases=whole.nc", "--design=random", "--realization=0"
    )
    run("--shard=1/2", "--output=1.nc", "--overwrite")
    assert f"tables of {name} differ" in refused("merge", "0.nc", "1.nc", "--output=again.nc")
    assert load_results(["0.nc", "1.nc"]).sizes[name] == 2


def test_results_are_summarised_and_mapped_without_their_tables(run, cli, refused):
    run()
    summary = cli("summary", "results.nc").out
    shutil.rmtree("site")
    assert cli("summary", "results.nc").out == summary
    cli("plot", "results.nc", "--kind=map", "--realization=1", "--format=csv")
    drawn = pd.read_csv("results_map.csv", comment="#")
    index = drawn["user_table_index"].dropna().astype(int)
    users = NODES[NODES.kind == "user"].set_index("index").loc[index]
    np.testing.assert_allclose(drawn["user_x"].dropna(), users.x_m)
    tables = {"paths": PATHS, "nodes": NODES} | ARRAYS
    every = generate_statistics("traced", **tables | {"users": 5})
    np.testing.assert_array_equal(
        generate_statistics("traced", 1, 1, **tables).beta, every.beta[:, index]
    )
    assert "paths.csv: no such file" in refused("plot", "results.nc", "--kind=map", "--serving=all")


def test_a_sites_map_shows_each_users_mean_over_the_realizations(run):
    run("--realizations=3")
    every = generate_statistics("traced", paths=PATHS, nodes=NODES, antennas=2).beta[0].tolist()
    stored, rates = load_results("results.nc").user_throughput.sel(design="random"), {}
    for index in range(3):
        stats = generate_statistics("traced", 1, index, paths=PATHS, nodes=NODES, **ARRAYS)
        for gain, rate in zip(stats.beta[0], stored[index].values, strict=True):
            rates.setdefault(every.index(gain), []).append(rate)
    (dots,) = plot(load_results("results.nc"), "map").axes[1].collections
    found = dict(zip(dots.get_offsets()[:, 0].tolist(), dots.get_array(), strict=True))
    x = NODES.x_m[NODES.kind == "user"].tolist()
    assert found == pytest.approx({x[user]: np.mean(each) for user, each in rates.items()})


def test_the_surfaces_of_street_help_its_users():
    results = run_study("street", elements=64, realizations=1, generations=5, progress=False)
    none, random, designed = results.objective.sel(realization=0).values
    assert none < random < designed


def test_a_site_is_evaluated_verified_and_exported(run, cli):
    run()
    chosen = ["--phases=results.nc", "--design=random", "--realization=1"]
    stored = load_results("results.nc").sel(design="random", realization=1)
    cli("scenario", "site/study.toml", "--output=one.npz", "--realization=1")
    found = json.loads(cli("evaluate", "one.npz", *chosen, "--json").out)
    np.testing.assert_allclose(found["user_throughput"], stored.user_throughput, rtol=1e-9)
    assert "They agree" in cli("verify", *chosen, "--draws=4000").out


def test_a_fault_in_a_dataframe_stops_a_study_before_any_work(tmp_path):
    with pytest.raises(InputError, match="paths: row 1 has '2' under 'gain'"):
        run_study(paths=PATHS.assign(gain=2), nodes=NODES, output=tmp_path / "r.nc", **QUICK)
    assert not list(tmp_path.iterdir())


ON_RANKS = """
from mpi4py import MPI
import island_ris
from island_ris.study import site_tables as sites
from tests.sites import made_up_site

reads, read = [], sites.read_paths
sites.read_paths = lambda *given: reads.append(1) or read(*given)
paths, nodes = made_up_site()
settings = dict(nodes=nodes, users=3, designs=["memetic"], islands=2, generations=3, realizations=3)
settings["sweep"] = {"paths": [paths, paths.assign(gain=paths.gain / 2)], "elements": [4, 6]}
together = island_ris.run_study(comm=MPI.COMM_WORLD, **settings)
assert len(reads) == (0 if MPI.COMM_WORLD.rank else 2)
if MPI.COMM_WORLD.rank:
    assert together.equals(island_ris.run_study(**settings))
    print("the same")
"""


@pytest.mark.slow
def test_ranks_get_a_dataframes_site_from_rank_0():
    assert "the same" in execute([*mpirun(2), sys.executable, "-c", ON_RANKS], cwd=ROOT).stdout
