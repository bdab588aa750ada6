"""Links, searches and files know hardware only by its protocol."""

from pathlib import Path

import numpy as np
import pytest

from island_ris import SumThroughput, generate_statistics, load_results, solve
from tests.hardware import toy
from tests.hardware.networks import WINDOW
from tests.support import DATA, ROOT


@pytest.mark.parametrize("bits", [0, 1])
def test_a_search_leans_toward_the_only_user_who_counts(bits, monkeypatch):
    stats = generate_statistics("hotspot", **WINDOW, weights=[0, 0, 1], direct_probability=0)
    toy.install(monkeypatch)
    monkeypatch.setattr("island_ris.api.realization.Solution", lambda _, **found: found)
    found = solve(stats, generations=60, phase_bits=bits)
    assert found["sinr"][0] < 1e-3 * found["sinr"][2]


def test_a_result_file_holds_the_whole_design(cli, monkeypatch):
    words = [f"--set={name}={value}" for name, value in WINDOW.items()]
    words += ["--set=scenario=hotspot", "--designs=no-ris,random,mse,memetic", "--generations=12"]
    stats = generate_statistics("hotspot", realization=1, **WINDOW)
    f = SumThroughput(stats, surface_type="star")
    toy.install(monkeypatch)
    cli("run", *words, "--realizations=2", "--power=optimised", "--no-plot")
    cli("merge", "results.nc", "--output=merged.nc")
    row = load_results("merged.nc").sel(realization=1)
    assert row.leans.sel(design="no-ris").isnull().all()
    assert "leans" not in load_results(DATA / "formats/results-3.nc")
    monkeypatch.undo()
    for design in (row.sel(design=name) for name in ("random", "mse", "memetic")):
        turns, leans = np.exp(1j * design.phases.values), design.leans.values
        sinr = f.sinr_at(turns * np.cos(leans), turns * np.sin(leans), design.powers.values)
        rates = stats.data_bandwidth_mhz * np.log2(1 + sinr)
        np.testing.assert_allclose(rates, design.user_throughput, rtol=1e-9)


def test_the_toy_is_short_and_the_package_does_not_name_it():
    assert len(Path(toy.__file__).read_text().splitlines()) < 100
    source = "".join(path.read_text() for path in (ROOT / "island_ris").rglob("*.py"))
    assert "seesaw" not in source.lower()
    assert '"leans"' not in source
