"""netCDF's attributes, fill values and record counts, and the parts of complex numbers."""

import h5py
import netCDF4
import numpy as np
import pytest
import xarray as xr
from scipy import io

from island_ris import InputError, load_statistics
from island_ris.files.binary.variables import read_variables
from tests.files.test_workspaces import ARRAYS

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
KINDS = pytest.mark.parametrize("kind", ["NETCDF3_64BIT_DATA", "NETCDF4", "HDF5"])
RAY = np.arange(15).reshape(3, 5) * (1 - 2j) + 1j


def read(path, name="x"):
    return read_variables(path, [name])[name]


def written(path, kind, values, **attributes):
    if kind == "HDF5":
        with h5py.File(path, "w") as file:
            file.create_dataset("x", data=values).attrs.update(attributes)
        return path
    with netCDF4.Dataset(path, "w", format=kind) as file:
        file.createDimension("n", len(values))
        x = file.createVariable(
            "x", values.dtype, "n", fill_value=attributes.pop("_FillValue", None)
        )
        x[:] = values
        x.setncatts(attributes)
    return path


@KINDS
@pytest.mark.parametrize("dtype", ["i1", "i2", "i4"])
def test_unsigned_packed_values_are_those_of_the_libraries(tmp_path, kind, dtype):
    stored = np.array([3, -100, -2], dtype)
    packing = {"_Unsigned": "true", "scale_factor": 0.5, "add_offset": -7.0}
    path = written(tmp_path / "x.nc", kind, stored, **packing, valid_range=stored[[0, 2]])
    right = (stored.view(f"u{stored.itemsize}") * 0.5 - 7).tolist()
    with netCDF4.Dataset(path) as file:
        assert read(path).tolist() == file["x"][:].tolist() == right
    assert xr.load_dataset(path).x.values.tolist() == right


@KINDS
@pytest.mark.parametrize(
    ("values", "attributes"),
    [
        (np.int16([1, -1]), {"_Unsigned": "TRUE", "_FillValue": np.int16(-1)}),
        (np.int16([1, -1]), {"_Unsigned": "true", "missing_value": 65535}),
        (np.int16([1, -32767]), {"_Unsigned": "true"}),
        (np.int16([1, -5]), {"_Unsigned": "true", "valid_max": np.int16(-6)}),
        (np.uint16([1, 65535]), {}),
        (np.uint64([1, 2**64 - 2]), {}),
        (np.float32([1, 1e20]), {"missing_value": [-1.0, 1e20]}),
        (np.float64([1, -999]), {"missing_value": "-999"}),
        (np.float32([0.1, 0.2]), {"valid_max": 0.1}),
        (np.int16([5, 1]), {"valid_min": 1.5, "scale_factor": 10.0}),
    ],
)
def test_missing_values_are_refused(tmp_path, kind, values, attributes):
    with pytest.raises(InputError, match=r"x holds nan in 1 of 2 .* marked as missing"):
        read(written(tmp_path / "x.nc", kind, values, **attributes))


@KINDS
@pytest.mark.parametrize(
    "attributes",
    [{"scale_factor": "half"}, {"add_offset": [1, 2]}, {"valid_range": 1}, {"_Unsigned": "maybe"}],
)
def test_an_attribute_that_makes_no_sense_is_refused(tmp_path, kind, attributes):
    with pytest.raises(InputError, match=f"x is marked {next(iter(attributes))} = "):
        read(written(tmp_path / "x.nc", kind, np.int16([1, 2]), **attributes))


@pytest.mark.parametrize("options", [{}, {"chunks": (1,)}, {"fillvalue": -9}, {"dtype": complex}])
def test_what_hdf5_never_wrote_is_not_read_as_zeros(tmp_path, options):
    with h5py.File(path := tmp_path / "x.nc", "w") as file:
        x = file.create_dataset("x", (2,), **{"dtype": float} | options)
        if options.keys() - {"dtype"}:
            x[0] = 3
    with pytest.raises(InputError, match="written"):
        read(path)
    with h5py.File(path, "a") as file:
        file["x"][:] = [3, 0]
    assert read(path).tolist() == [3, 0]


@pytest.mark.parametrize(("kind", "width"), [("NETCDF3_CLASSIC", 4), ("NETCDF3_64BIT_DATA", 8)])
@pytest.mark.parametrize("names", ["x", "xy"])
def test_the_records_of_a_streamed_file_are_counted(tmp_path, kind, width, names):
    values = np.arange(15, dtype="i2").reshape(5, 3)
    data = xr.Dataset(dict.fromkeys(names, (("step", "odd"), values)))
    data.to_netcdf(
        path := tmp_path / "x.nc", format=kind, engine="netcdf4", unlimited_dims=["step"]
    )
    whole = path.read_bytes()
    path.write_bytes(streamed := whole[:4] + b"\xff" * width + whole[4 + width :])
    assert read(path).tolist() == values.tolist()
    path.write_bytes(streamed[:-4])
    with pytest.raises(ValueError, match="ends in the middle"):
        read(path)


@pytest.mark.parametrize(
    "names",
    [
        "user_los_Real USER_LOS_IMAG",
        "user_los_re user_los_Imaginary",
        "user_losRe user_losIm",
        "real_user_los imag_user_los",
        "user_los_I user_los_Q",
        "user_los_real_part user_los_imag_part",
    ],
)
def test_parts_in_two_variables(tmp_path, names):
    real, imaginary = names.split()
    others = {"beta_i": ARRAYS["beta"], "weights_abs": 1.0, "direct_loss_db": 3.0}
    io.savemat(tmp_path / "x.mat", ARRAYS | others | {imaginary: RAY.imag, real: RAY.real})
    assert load_statistics(tmp_path / "x.mat").variables()["user_los"].tolist() == RAY.tolist()


@pytest.mark.parametrize(
    "names", ["_real", "_Im", "_abs _phase", "_re _real _im", "_re _q", " _imag"]
)
def test_a_part_without_its_partner_is_refused(tmp_path, names):
    np.savez(tmp_path / "x.npz", **ARRAYS, **{f"user_los{n}": RAY.real for n in names.split(" ")})
    with pytest.raises(InputError, match=r"user_los is .* part"):
        load_statistics(tmp_path / "x.npz")


def test_parts_with_unknown_names_get_a_warning(tmp_path):
    np.savez(tmp_path / "x.npz", **ARRAYS, user_los_0=RAY.real, user_los_1=RAY.imag)
    with pytest.warns(UserWarning, match="user_los_., which is ignored"):
        load_statistics(tmp_path / "x.npz")


def test_the_members_of_a_compound_are_known_by_name(tmp_path):
    def compound(names):
        values = np.rec.fromarrays([RAY.imag, RAY.real], names=names, formats="i2,i2")
        return written(tmp_path / "x.nc", "HDF5", values, scale_factor=0.5)

    for names in ("Im,Re", "Q,I", "imagPart,realPart"):
        assert read(compound(names)).tolist() == (RAY / 2).tolist()
    with pytest.raises(InputError, match="records of b, a, and not of real and imag"):
        read(compound("b,a"))


@pytest.mark.parametrize("kind", ["NETCDF3_64BIT", "NETCDF4"])
def test_a_dimension_of_parts_follows_its_labels(tmp_path, kind):
    def along(name, parts=(RAY.imag, RAY.real), **labels):
        coordinates = {key: (name, each) for key, each in labels.items()}
        data = xr.Dataset({"x": ((name, "user", "element"), np.stack(parts))}, coordinates)
        data.to_netcdf(tmp_path / "x.nc", format=kind)
        return read(tmp_path / "x.nc").tolist()

    assert along("complex", complex=["imag", "real"]) == along("Im_Re") == RAY.tolist()
    assert along("part", part=["I", "R"]) == along("ri", label=["Im", "Re"]) == RAY.tolist()
    assert along("ReIm", (RAY.real, RAY.imag), ReIm=[0, 1]) == RAY.tolist()
    for name, labels in ("complex", ["b", "a"]), ("complex", [1, 0]), ("part", ["abs", "arg"]):
        with pytest.raises(InputError, match=f"split along {name} into {labels[0]} and"):
            along(name, **{name: labels})
    with pytest.raises(InputError, match="into one part"):
        along("complex", [RAY.real])
