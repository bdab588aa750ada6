"""What a user adds to a result file survives whatever writes the file anew."""

import stat
from dataclasses import replace
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import xarray as xr

from island_ris.files.results.reader import ResultReader
from island_ris.files.results.writer import rewrite_results

pytestmark = pytest.mark.filterwarnings("ignore:String dimension length")
STUDY = ["--designs=mse,random", "--resume"]


def annotate(path="results.nc"):
    with netCDF4.Dataset(path, "a") as file:
        file.comment, file.title, file["phases"].note = "for figure 3 ✓", "Mine", [1.5, 2.5]
        file.createDimension("corner", 3)
        file.createVariable("room", "f8", ("corner",))[:] = 4, 5, 6
        file.createVariable("cost", "f4", ("design",))[:] = 7, 8
        file.createVariable("day", "i4")[...] = 19
        file.createVariable("score", "f8", ("realization",))[:] = file["realization"][:] + 0.5
        packed = file.createVariable("packed", "i2", ("realization", "corner"), fill_value=-9)
        packed.scale_factor = 0.5
        packed[:] = np.outer(file["realization"][:], [0.5, 1, 1.5])


def assert_annotated(path, known):
    found = xr.load_dataset(path)
    assert (found.comment, found.title) == ("for figure 3 ✓", "Mine")
    assert found.phases.note.tolist() == [1.5, 2.5]
    assert (found.room.values.tolist(), found.cost.values.tolist()) == ([4, 5, 6], [7, 8])
    assert found.day == 19
    index = found.realization.where(found.realization.isin(known)).values
    np.testing.assert_array_equal(found.score, index + 0.5)
    np.testing.assert_array_equal(found.packed, np.outer(index, [0.5, 1, 1.5]))


def assert_same_numbers(path, plain):
    expected = xr.load_dataset(plain)
    xr.testing.assert_equal(xr.load_dataset(path)[list(expected.data_vars)], expected)
    with ResultReader(Path(path)) as reader:
        assert reader.intact.all()


def test_additions_and_permissions_survive_an_extension(small):
    small(*STUDY, "--realizations=5", "--output=plain.nc")
    small(*STUDY)
    annotate()
    Path("results.nc").chmod(0o640)
    small(*STUDY, "--realizations=5")
    assert_annotated("results.nc", [0, 1, 2])
    assert_same_numbers("results.nc", "plain.nc")
    assert stat.S_IMODE(Path("results.nc").stat().st_mode) == 0o640


@pytest.mark.parametrize("finish", ["resume", "merge"])
def test_values_stay_with_their_realization_when_gaps_are_filled(cli, small, finish):
    shards = [f"shard{part}.nc" for part in range(2)]
    for part, name in enumerate(shards):
        small(*STUDY, f"--shard={part}/2", f"--output={name}")
    cli("merge", shards[0], "--output=results.nc")
    annotate()
    if finish == "resume":
        small(*STUDY)
    else:
        cli("merge", *shards, "--output=results.nc", "--overwrite")
    assert xr.load_dataset("results.nc").realization.values.tolist() == [0, 1, 2]
    assert_annotated("results.nc", [0, 2])


def test_a_file_that_xarray_saved_is_resumed_with_all_its_types(small):
    small(*STUDY, "--realizations=4", "--output=plain.nc")
    small(*STUDY)
    mine = xr.load_dataset("results.nc").assign_attrs(ticket=2**40)
    mine["large"] = "realization", 2**40 + np.arange(3)
    mine["site"] = "realization", np.array(["roof", "Zürich", ""], object)
    mine["good"] = "design", [True, False]
    mine["turned"] = mine.sum_throughput.T
    mine.to_netcdf("results.nc", format="NETCDF4", unlimited_dims=[])
    small(*STUDY, "--realizations=4")
    assert_same_numbers("results.nc", "plain.nc")
    found = xr.load_dataset("results.nc")
    assert found.ticket == 2**40
    for name in ("large", "site", "good", "turned"):
        kept = found.isel(realization=slice(3))[name].transpose(*mine[name].dims)
        assert kept.values.tolist() == mine[name].values.tolist()
    assert found.turned.sel(realization=3).isnull().all()


def test_what_classic_netcdf_cannot_keep_is_refused_and_left_alone(small):
    small(*STUDY)
    xr.load_dataset("results.nc").to_netcdf("results.nc", format="NETCDF4")
    xr.Dataset({"x": 1}).to_netcdf("results.nc", "a", group="notes")
    before = Path("results.nc").read_bytes()
    assert "the group 'notes'" in small(*STUDY, "--realizations=4", expect=2).err
    assert Path("results.nc").read_bytes() == before


def test_values_stay_with_their_design_when_the_designs_change(small):
    small(*STUDY)
    annotate()
    with ResultReader(Path("results.nc")) as old:
        designs = {"design": np.array(["random", "ide", "mse"])}
        header = replace(old.header, coordinates=old.header.coordinates | designs)
    rewrite_results(Path("results.nc"), header, lambda _: ())
    np.testing.assert_array_equal(xr.load_dataset("results.nc").cost, [8, np.nan, 7])
