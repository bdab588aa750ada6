"""The programs in examples/ run, and give what they promise."""

import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from tests.support import ROOT, execute, mpirun

EXAMPLES = ROOT / "examples"
PATH = {"PATH": f"{Path(sys.executable).parent}:{Path(mpirun(1)[0]).parent}:/usr/bin:/bin"}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "word", "figures"),
    [
        ("own_design", "anneal", ["own_design.png"]),
        ("fairness", "max-min", ["trade.png", "map.png"]),
    ],
)
def test_python_examples(tmp_path, name, word, figures):
    assert word in execute([sys.executable, EXAMPLES / f"{name}.py"], cwd=tmp_path).stdout
    assert sorted(path.name for path in tmp_path.iterdir()) == sorted(figures)


@pytest.mark.slow
def test_a_sweep_gives_a_figure_and_a_table(tmp_path):
    execute([EXAMPLES / "sweep.sh"], cwd=tmp_path, env=PATH)
    assert (tmp_path / "throughput.pdf").read_bytes().startswith(b"%PDF")
    assert (tmp_path / "throughput.tex").read_text().count("anneal") == 3
    curves = np.genfromtxt(tmp_path / "throughput.csv", delimiter=",", names=True)
    assert curves["elements"].tolist() == [16, 36, 64]
    assert (curves["anneal"] > curves["mse"]).all()


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("octave-cli"), reason="Octave is absent")
def test_octave_writes_a_network_and_reads_its_design(tmp_path):
    printed = execute(["octave-cli", EXAMPLES / "own_network.m"], cwd=tmp_path, env=PATH).stdout
    powers = printed.partition("16 phases on each of 2 surfaces; powers [")[2].partition("]")[0]
    found = xr.load_dataset(tmp_path / "network.nc").sel(realization=0, design="memetic")
    np.testing.assert_allclose(np.array(powers.split(), float), found.powers, rtol=1e-5)
    np.testing.assert_allclose(found.user_throughput, found.objective.item(), rtol=1e-6)
