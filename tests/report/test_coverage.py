"""The figures `coverage` and `pattern`, against statistics that are built another way."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from island_ris import SumThroughput, generate_statistics, load_results, plot
from island_ris.report.figures import coverage
from island_ris.toml_text import write_value
from tests.sites import made_up_site, saved

SIZES = {"aps": 3, "antennas": 2, "users": 3, "elements": 12, "pilot_length": 2}
SIZES |= {"use_surfaces": [2, 1], "line_of_sight_shadowing_db": 0, "los_probability": 0.5}
MOVED = {"user_shift_m": 4}


@pytest.fixture
def study(cli, monkeypatch):
    monkeypatch.setattr(coverage, "_MOST_SPOTS", 6)

    def run(settings, designs="random"):
        flags = [f"--set={name}={write_value(value)}" for name, value in settings.items()]
        cli("run", "--realizations=2", f"--designs={designs}", "--output=r.nc", "--no-plot", *flags)
        return load_results("r.nc")

    return run


def numbers(results, kind):
    plot(results, kind, realization=1, csv="n.csv")
    return pd.read_csv("n.csv")


def stored(results):
    design = results.sel(realization=1, design="random")
    names = "phases", "gains", "splits", "transmission_phases"
    return {name: design[name].to_numpy() for name in names if name in design}


def site_of(paths, nodes, folder):
    return {name: str(file) for name, file in saved(Path(folder), paths, nodes).items()}


@pytest.mark.parametrize(
    "system",
    [
        {"decoding": "lsfd", "amplitude_min": 0.3, "phase_error_deg": 30, "failed_share": 0.2},
        {"surface_type": "star"},
        {"surface_type": "active", "surface_power_mw": 1e-4},
        {"surface_type": "active", "surface_power_mw": 1e-4, "link": "downlink"},
        {"processing": "central-mmse", "draws": 100},
    ],
)
def test_coverage_is_that_of_a_network_of_one_unshadowed_user(study, system):
    sizes = SIZES | {"two_sided": True}
    results = study({"scenario": "campus", "user_x_m": [-20, 30]} | sizes | MOVED | system)
    found = numbers(results, "coverage")
    for row in found.itertuples():
        lone = sizes | {"users": 1, "user_positions": [[row.x, row.y]], "shadowing_db": 0}
        stats = generate_statistics("campus", 1, 1, **lone)
        f = SumThroughput(stats, realization=1, **system)
        assert row.random_throughput == pytest.approx(f(**stored(results)), rel=1e-7)
    assert np.allclose(
        found["random_gain"], found["random_throughput"] - found["no-ris_throughput"]
    )


def test_coverage_of_a_site_is_that_of_each_listed_place(study):
    paths, nodes = made_up_site()
    sizes = {"elements": 12, "antennas": 2, "use_surfaces": [1]}
    results = study(site_of(paths, nodes, "site") | sizes | MOVED | {"users": 2})
    found = numbers(results, "coverage")
    assert found["table_index"].tolist() == list(range(5))
    own = paths[(paths.link == "surface-ap") | (paths.source == 3)]
    lone = site_of(own, nodes[(nodes.kind != "user") | (nodes["index"] == 3)], "lone")
    stats = generate_statistics("traced", **lone, **sizes)
    assert found["random_throughput"][3] == pytest.approx(SumThroughput(stats)(**stored(results)))
    assert found["no-ris_throughput"][3] == pytest.approx(
        SumThroughput(stats.without_surfaces())([])
    )


def test_a_pattern_is_the_dense_formula_on_each_face(study):
    sizes = SIZES | {"two_sided": True}
    results = study({"scenario": "campus", "surface_type": "star"} | sizes)
    results["splits"][:] = np.random.default_rng(0).random(24)
    results["transmission_phases"][:] = np.random.default_rng(1).uniform(-3, 3, 24)
    found, design = numbers(results, "pattern"), stored(results)
    stats = generate_statistics("campus", 1, 1, **sizes)
    azimuth, elevation = np.radians(found[["azimuth_deg", "elevation_deg"]].to_numpy().T)
    row, column = np.divmod(np.arange(12), 4)
    path = np.outer(np.sin(azimuth) * np.cos(elevation), column) + np.outer(np.sin(elevation), row)
    faces = {
        "front": np.sqrt(design["splits"]) * np.exp(1j * design["phases"]),
        "back": np.sqrt(1 - design["splits"]) * np.exp(1j * design["transmission_phases"]),
    }
    matrix = stats.ap_correlation[0].sum(axis=0) + stats.ap_los[0].T @ stats.ap_los[0].conj()
    for face, v in faces.items():
        x = v[:12] * np.exp(1j * np.pi * path)
        power = np.vecdot(x, x @ matrix.T).real / matrix.trace().real
        np.testing.assert_allclose(10 ** (found[f"random_surface_2_{face}_gain_db"] / 10), power)


@pytest.mark.parametrize("traced", [False, True])
def test_a_steered_beam_peaks_at_its_users_mark(study, traced):
    sizes = {"users": 2, "elements": 64, "use_surfaces": [1]} | MOVED
    name, more = "campus", {"aps": 1, "rician_factor_db": 40}
    if traced:
        paths, nodes = made_up_site(aps=1)
        paths = paths[(paths.link != "surface-ap") | ~paths.duplicated(["link", "source"])]
        name, more = "traced", site_of(paths, nodes, "site")
    results = study({"scenario": name} | sizes | more)
    stats = generate_statistics(name, 1, 1, **sizes, **more)
    results["phases"][:] = np.angle(stats.ap_los[0] * stats.user_los[1].conj())
    found = numbers(results, "pattern")
    peak = found.loc[found["random_surface_1_gain_db"].idxmax()]
    assert peak["random_surface_1_gain_db"] == pytest.approx(10 * np.log10(64), abs=0.1)
    for angle in "azimuth_deg", "elevation_deg":
        assert peak[angle] == pytest.approx(found[f"user_surface_1_{angle}"][1], abs=1)


def test_both_come_only_on_request_and_need_positions(study, cli, refused):
    study({"scenario": "book", "aps": 3, "users": 2, "figures": ["coverage", "pattern"]}, "no-ris")
    assert "coverage" not in cli("plot", "r.nc", "--format=csv").err
    cli("plot", "r.nc", "--kind=coverage", "--format=csv", "--unit=bit/s/Hz", "--realization=1")
    per_hertz = pd.read_csv("r_coverage.csv")["no-ris_throughput"]
    assert np.allclose(
        20 * per_hertz, numbers(load_results("r.nc"), "coverage")["no-ris_throughput"]
    )
    assert "it has no surface" in refused("plot", "r.nc", "--kind=pattern")
    cli("scenario", "--set", "aps=3", "users=2", "elements=4", "--output=s.npz")
    cli("run", "--statistics=s.npz", "--designs=mse", "--output=s.nc", "--no-plot")
    for kind in "coverage", "pattern":
        assert "its statistics were loaded from files" in refused("plot", "s.nc", f"--kind={kind}")


def test_a_case_with_no_surface_keeps_no_other_from_its_pattern(cli):
    sizes = ["--set", "scenario=campus", "aps=2", "users=2", "elements=4", "--realizations=1"]
    cli("run", *sizes, "--designs=mse", "--sweep=use_surfaces=[],[0]", "--no-plot")
    files = sorted(map(str, Path().glob("results_*.nc")))
    assert "has no surface" in cli("plot", *files, "--kind=pattern", "--output=p.csv").err
    assert [each.name for each in Path().glob("p*.csv")] == ["p_results_use_surfaces-0.csv"]
