"""One file never holds two versions of a design."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from island_ris import InputError, run_study
from island_ris.runner import versions
from tests.support import DATA, SMALL

LEARNED = """import numpy as np

def learned(objective, rng):
    weights = np.loadtxt("weights.txt")
    return np.full(objective.elements, weights[rng.bit_generator.seed_seq.spawn_key[0]])
"""
MINE = "--designs=mse,mine.py:learned"


@pytest.fixture
def weights(tmp_path):
    """Set the design's phase in each realization. With NaN, it fails there."""
    (tmp_path / "mine.py").write_text(LEARNED)
    return lambda *values: np.savetxt(tmp_path / "weights.txt", values)


def phases(design="learned"):
    return xr.load_dataset("results.nc").phases.sel(design=design, element=0).values.tolist()


@pytest.mark.parametrize("changed", [0, 1, 2])
def test_a_change_that_shows_in_one_realization_is_refused(small, weights, changed):
    weights(0.5, 0.5, 0.5, 0.5)
    small(MINE)
    before = Path("results.nc").read_bytes()
    weights(*(0.5 + (np.arange(4) == changed)))
    printed = small(MINE, "--resume", "--realizations=4", expect=2).err
    assert f"phases in realization {changed} differ" in printed
    assert Path("results.nc").read_bytes() == before


def test_redo_computes_again_even_after_a_redo_that_was_cut_short(small, weights):
    weights(0.1, 0.1, 0.1)
    small(MINE)
    weights(0.2, 0.2, np.nan)
    small(MINE, "--resume", "--redo=learned", expect=2)
    assert phases() == [0.1] * 3
    weights(0.3, 0.2, 0.3)
    small(MINE, "--resume", "--redo=learned")
    assert phases() == [0.3, 0.2, 0.3]


def test_no_answer_of_an_old_version_waits_in_a_checkpoint(small, weights):
    both = f"{MINE},other.py:other"
    weights(0.1, 0.1, 0.1)
    Path("other.py").write_text("def other(objective, rng): pass")
    small(both, expect=2)
    weights(0.2, 0.2, 0.2)
    Path("other.py").write_text("def other(objective, rng): return [0] * 25")
    small(both, "--resume")
    assert phases() == [0.2] * 3


def test_changed_source_needs_a_check_of_every_realization(small, weights, monkeypatch):
    weights(0.1, 0.1, 0.1)
    small(MINE)
    monkeypatch.setattr(versions, "CHECK_SECONDS", 0)
    small(MINE, "--resume")
    Path("mine.py").write_text(f"{LEARNED}\nUNUSED = 1")
    assert "only 1 of 3" in small(MINE, "--resume", expect=2).err


def test_a_live_object_may_keep_a_log_and_be_trusted(cli):
    class Design:
        def __init__(self):
            self.phase, self.log = 0.5, []

        def __call__(self, objective, rng):
            self.log.append(objective(point := np.full(25, self.phase)))
            return point

    design = Design()
    study = SMALL | {"designs": {"live": design}, "output": "results.nc", "resume": True}
    run_study(**study, realizations=1)
    run_study(**study, realizations=2)
    design.phase = 0.7
    with pytest.raises(InputError, match="--trust live"):
        run_study(**study, realizations=3)
    run_study(**study, realizations=3, trust="live")
    assert phases("live") == [0.5, 0.5, 0.7]


def test_merge_sees_an_edit_of_a_module_that_is_imported_late(small, cli, refused):
    Path("mine.py").write_text("def late(*_):\n    from tools.deep import A\n    return [A] * 25")
    Path("tools").mkdir()
    for shard in (0, 1):
        Path("tools/deep.py").write_text(f"A = {shard}.5")
        small("--designs=mine.py:late", f"--shard={shard}/2", f"--output={shard}.nc")
    assert "--trust late" in refused("merge", "0.nc", "1.nc", "--output=results.nc")
    cli("merge", "0.nc", "1.nc", "--output=results.nc", "--trust=late")
    assert phases("late") == [0.5, 1.5, 0.5]


def test_released_files_merge_and_resume(small, cli, tmp_path):
    shutil.copytree(DATA / "formats/own-design-2", tmp_path, dirs_exist_ok=True)
    study = "--designs=mse,mine.py:drawn", "--realizations=4", "--resume"
    small(*study, "--output=whole.nc")
    cli("merge", "shard-0.nc", "shard-1.nc", "--output=results.nc")
    small(*study)
    found, whole = (xr.load_dataset(name) for name in ("results.nc", "whole.nc"))
    # Another processor rounded the samples, and a design's progress is in single precision.
    rounded = ["checksum", "convergence", "power_w", "energy_efficiency"]
    assert found.power_w[0].isnull().all()  # which that release did not count
    xr.testing.assert_allclose(found.power_w[3], whole.power_w[3], rtol=1e-9)
    xr.testing.assert_allclose(found.drop_vars(rounded), whole.drop_vars(rounded), rtol=1e-9)
    xr.testing.assert_allclose(found.convergence, whole.convergence, rtol=1e-5)
    small(*study, "--shard=1/2", "--output=shard-1.nc")
    assert "earlier release" in cli("merge", "shard-0.nc", "shard-1.nc", "--output=mixed.nc").err
    Path("mine.py").write_text(Path("mine.py").read_text().replace("-3", "-2"))
    assert "has changed" in small(*study, "--shard=0/2", "--output=shard-0.nc", expect=2).err
