"""Binary files as people save them: with other things inside, in other units, or out of reach."""

import errno
import fcntl
import os
import struct
import tracemalloc
import zipfile

import h5py
import netCDF4
import numpy as np
import pytest
import xarray as xr
from scipy import io, sparse

from island_ris import InputError, generate_statistics, load_statistics, save_statistics
from island_ris.files.binary import netcdf
from island_ris.files.binary.variables import list_variables, read_variables
from island_ris.files.reading import reading
from tests.files.test_statistics_files import (
    STACKS,
    WRITERS,
    assert_sinr,
    cells,
    needs_octave,
    save_v73,
)
from tests.support import execute, random_arrays

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
ARRAYS = random_arrays(np.random.default_rng(2))
AXES = {"beta": ("ap", "user"), "pilot": ("user",), "weights": ("user",)}
AXES |= {STACKS[0]: ("ap", "row", "column"), STACKS[1]: ("user", "row", "column")}


def dataset(arrays=ARRAYS):
    return xr.Dataset({name: (AXES.get(name, ()), value) for name, value in arrays.items()})


def split(arrays=ARRAYS):
    """The dataset with its complex numbers along a dimension, which every netCDF format takes."""
    data = dataset(arrays)
    return data.assign({n: xr.concat([data[n].real, data[n].imag], "complex") for n in STACKS})


def peak_megabytes(action):
    tracemalloc.start()
    try:
        action()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("name", [*WRITERS, "classic.nc", "hdf5.nc"])
def test_a_large_unrelated_variable_is_not_loaded(tmp_path, name):
    path, large = tmp_path / name, np.zeros((2000, 2000))
    if name.endswith(".nc"):
        data = split().assign(large=(("x", "y"), large))
        data.to_netcdf(path, format="NETCDF4" if "hdf5" in name else "NETCDF3_64BIT")
    elif name.endswith(".npz"):
        np.savez(path, large=large, objects=np.array([{}]), **ARRAYS)
    else:
        WRITERS[name](path, {"other": {"beta": large}, "drop": {"large": large} | ARRAYS})
    assert_sinr(path, ARRAYS)
    assert peak_megabytes(lambda: load_statistics(path)) < large.nbytes / 3e6


def element(kind, data):
    return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)


def matlab_string(name):
    opening = element(6, struct.pack("<II", 17, 0))
    names = b"".join(element(1, text) for text in (name.encode(), b"MCOS", b"string"))
    return element(14, opening + names + element(14, b""))


def test_matlab_objects_matter_only_under_our_names(tmp_path):
    io.savemat(path := tmp_path / "drop.mat", {n: v for n, v in ARRAYS.items() if n != "pilot"})
    opening = path.read_bytes()
    path.write_bytes(opening + matlab_string("pilot_assignment"))
    with pytest.raises(InputError, match=r"pilot_assignment is a MATLAB object.*single quotes"):
        load_statistics(path)
    io.savemat(path, ARRAYS)
    path.write_bytes(path.read_bytes() + matlab_string("title"))
    assert_sinr(path, ARRAYS)


@pytest.mark.parametrize("name", ["v5.mat", "v7.mat", "v73.mat"])
def test_structs_and_cells_of_any_shape_beside_the_statistics(tmp_path, name):
    grid = cells([np.eye(2), "text", np.zeros(0), {"beta": 1.0}], (2, 2))
    others = {"grid": grid, "options": {"beta": grid, "weights": "none"}, "nothing": {}}
    WRITERS[name](tmp_path / name, others | ARRAYS | {"pilot_assignment": [1.0, 2.0]})
    assert_sinr(tmp_path / name, ARRAYS)


def test_a_second_set_is_mentioned_and_a_struct_may_hold_the_scalars(tmp_path):
    io.savemat(tmp_path / "both.mat", ARRAYS | {"old": ARRAYS | {"uplink_snr": 1.0}})
    with pytest.warns(UserWarning, match="at the top level and in old, which is ignored"):
        assert_sinr(tmp_path / "both.mat", ARRAYS)
    scalars = {name: value for name, value in ARRAYS.items() if name not in AXES}
    io.savemat(tmp_path / "two.mat", {name: ARRAYS[name] for name in AXES} | {"system": scalars})
    assert_sinr(tmp_path / "two.mat", ARRAYS)


@needs_octave
def test_an_octave_workspace_with_short_texts_and_sparse_masks(tmp_path):
    io.savemat(tmp_path / "given.mat", ARRAYS)
    script = """
        tags = ['ab'; 'cd']; drop.tags = tags; drop.list = {tags, 'é', '', {tags}};
        drop.mask = sparse([true false]); drop.none = sparse(2, 2); drop.nothing = struct();
        for [value, name] = load('given.mat'), drop.(name) = value; end
        after = tags; mask = sparse([true false true]); phases = [1 2 3] + 1j; s = sparse(phases);
        save -v6 v6.mat tags drop after mask; save -v7 v7.mat tags drop after mask;
        save -v4 v4.mat tags s phases"""
    execute(["octave-cli", "--eval", script], cwd=tmp_path)
    for name in ("v6.mat", "v7.mat"):
        assert_sinr(tmp_path / name, ARRAYS)
        assert read_variables(tmp_path / name, ["mask"])["mask"].tolist() == [[1, 0, 1]]
    assert list_variables(tmp_path / "v4.mat") == ["s", "phases"]
    for value in read_variables(tmp_path / "v4.mat", ["s", "phases"]).values():
        assert value.tolist() == [[1 + 1j, 2 + 1j, 3 + 1j]]


def with_h5py(path, convert=lambda stack: stack):
    with h5py.File(path, "w") as file:
        file.update(ARRAYS | {name: convert(ARRAYS[name]) for name in STACKS})
        file["elsewhere"] = h5py.ExternalLink("absent.h5", "/x")
        file["ragged"] = np.array(["a", "bc"], h5py.string_dtype())


def as_pairs(path):
    data = dataset()
    parts = {f"{n}_{part}": getattr(data[n], part) for n in STACKS for part in ("real", "imag")}
    data.drop_vars(STACKS).assign(parts).to_netcdf(path, format="NETCDF3_CLASSIC")


COMPLEX = {
    "xarray's compound": lambda path: dataset().to_netcdf(path, auto_complex=True),
    "a first dimension": lambda path: split().to_netcdf(path),
    "a dimension ri": lambda path: (
        split().rename(complex="ri").transpose(..., "ri").to_netcdf(path)
    ),
    "two variables": as_pairs,
    "h5py": with_h5py,
    "imag before real": lambda path: with_h5py(
        path, lambda stack: np.rec.fromarrays([stack.imag, stack.real], names="imag,real")
    ),
    "in a group": lambda path: split().to_netcdf(path, group="drop"),
    "axes backwards, as from MATLAB": lambda path: split().transpose().to_netcdf(path),
}


@pytest.mark.parametrize("way", COMPLEX)
def test_complex_numbers_in_netcdf(tmp_path, way):
    COMPLEX[way](tmp_path / "drop.nc")
    assert_sinr(tmp_path / "drop.nc", ARRAYS)


def test_names_of_dimensions_settle_a_square_beta(tmp_path):
    arrays = random_arrays(np.random.default_rng(0), 3, 3, 3)
    split(arrays).transpose("user", "ap", ...).to_netcdf(tmp_path / "drop.nc")
    assert_sinr(tmp_path / "drop.nc", arrays)


@pytest.mark.parametrize("kind", ["NETCDF4", "NETCDF3_64BIT"])
def test_stated_units_are_honoured_or_refused(tmp_path, kind):
    data, path = split(), tmp_path / "drop.nc"
    with np.errstate(divide="ignore"):
        for name in ("beta", "pilot_snr"):
            data[name] = (10 * np.log10(data[name])).assign_attrs(units="dB")
    data["bandwidth_mhz"] = (data.bandwidth_mhz * 1e6).assign_attrs(units="Hz")
    data.to_netcdf(path, format=kind)
    assert_sinr(path, ARRAYS)
    assert load_statistics(path).bandwidth_mhz == pytest.approx(ARRAYS["bandwidth_mhz"])
    for name, units in {"uplink_snr": "dBm", STACKS[0]: "dB", "coherence_length": "ms"}.items():
        data.assign({name: data[name].assign_attrs(units=units)}).to_netcdf(path, format=kind)
        with pytest.raises(InputError, match=f"{name} has the units '{units}'"):
            load_statistics(path)
    data.assign(weights=data.weights.assign_attrs(units="euro")).to_netcdf(path, format=kind)
    with pytest.warns(UserWarning, match="weights has the unknown units 'euro'"):
        load_statistics(path)


@pytest.mark.parametrize("kind", ["NETCDF4", "NETCDF3_64BIT"])
def test_packed_values_are_unpacked_and_unwritten_ones_refused(tmp_path, kind):
    data, path = split().drop_vars("weights"), tmp_path / "drop.nc"
    data.to_netcdf(path, format=kind)
    with netCDF4.Dataset(path, "a") as file:
        weights = file.createVariable("weights", "i2", ("user",))
        weights.scale_factor = 0.25
        weights[:2] = [0.5, 1.25]
    with pytest.raises(InputError, match="weights holds nan"):
        load_statistics(path)
    with netCDF4.Dataset(path, "a") as file:
        file["weights"][2] = 2
    assert load_statistics(path).weights.tolist() == [0.5, 1.25, 2]


@pytest.mark.parametrize("kind", ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA"])
@pytest.mark.parametrize("names", ["x", "yx"])
def test_classic_netcdf_reads_as_written_unless_it_is_damaged(tmp_path, kind, names):
    """Short records are padded, except those of a file's only growing variable."""
    values = np.arange(15).reshape(5, 3)
    with netCDF4.Dataset(path := tmp_path / "x.nc", "w", format=kind) as file:
        file.createDimension("step", None)
        file.createDimension("odd", 3)
        file.history = "five."
        for name in names:
            file.createVariable(name, "i2", ("step", "odd"))[:] = values * (name == "x")
    assert read_variables(path, ["x"])["x"].tolist() == values.tolist()
    sound, rng = path.read_bytes(), np.random.default_rng(0)
    path.write_bytes(sound[:-4])
    with pytest.raises(InputError, match="truncated"), reading(path, "a file"):
        read_variables(path, ["x"])
    for place in range(len(sound)):
        damaged = bytearray(sound)
        damaged[place] = rng.choice([0, 1, 127, 255])
        path.write_bytes(damaged)
        try:
            with reading(path, "a file"):
                read_variables(path, ["x"])
        except InputError as refusal:
            assert "memory" not in str(refusal)


SLIPS = {
    "pilot_snr is 112, .* not in dB": {"pilot_snr": 112.0},
    "uplink_snr is 0.1, .* watts": {"uplink_snr": 0.1},
    "looks like Hz": {"bandwidth_mhz": 20e6},
    "looks like Hz or kHz": {"bandwidth_mhz": 20e3},
    "looks like GHz": {"bandwidth_mhz": 0.02},
    "beta looks like a path loss in dB": {"beta": np.full((6, 4), 110.0)},
    "holds weight, .* did you mean weights": {"weight": np.ones(4)},
    "holds wieghts, .* did you mean weights": {"wieghts": np.ones(4)},
    "holds userLoS, .* did you mean user_los": {"userLoS": np.ones(4)},
    "holds antenna, .* did you mean antennas": {"antenna": 4},
    "both pilot and pilot_assignment": {"pilot_assignment": "greedy"},
}


@pytest.mark.parametrize("warning", SLIPS)
def test_slips_get_a_warning(tmp_path, warning):
    sound = generate_statistics(aps=6, users=4, elements=4).variables() | {"heights": np.ones(4)}
    np.savez(tmp_path / "sound.npz", **sound)
    load_statistics(tmp_path / "sound.npz")
    np.savez(tmp_path / "slip.npz", **sound | SLIPS[warning])
    with pytest.warns(UserWarning, match=f"slip.npz: .*{warning}"):
        load_statistics(tmp_path / "slip.npz")


@pytest.mark.parametrize("suffix", ["npz", "mat", "nc"])
def test_large_labels_stay_apart_and_home_is_expanded(tmp_path, monkeypatch, suffix):
    monkeypatch.setenv("HOME", str(tmp_path))
    io.savemat(tmp_path / "given.mat", ARRAYS | {"pilot": np.array([0, 1, 0]) + 2**60})
    save_statistics(load_statistics("~/given.mat"), f"~/drop.{suffix}")
    pilot = load_statistics(tmp_path / f"drop.{suffix}").pilot
    assert pilot[0] == pilot[2] != pilot[1]


@pytest.mark.parametrize(
    ("error", "words"),
    [
        (MemoryError(), "not enough memory"),
        (OSError(errno.EACCES, "x"), "no permission"),
        (OSError(errno.ENOLCK, "x"), "has no locks"),
        (OSError(errno.EIO, "x"), "could not read it: Input/output error"),
        (NotImplementedError("a codec"), "not supported"),
        (RecursionError(), "nested too deeply"),
    ],
)
def test_only_damage_is_called_damage(tmp_path, error, words):
    (path := tmp_path / "file").write_text("x")
    with pytest.raises(InputError, match=words) as refusal, reading(path, "a file"):
        raise error
    assert "damaged" not in str(refusal.value).removeprefix(str(path))


def test_a_bug_of_ours_is_not_blamed_on_the_file(tmp_path):
    (path := tmp_path / "file").write_text("x")
    with pytest.raises(TypeError, match="bug in island_ris"), reading(path, "a file"):
        len(path)


def test_locks(tmp_path, monkeypatch):
    split().to_netcdf(path := tmp_path / "drop.nc")
    with path.open("rb") as writer:
        fcntl.flock(writer, fcntl.LOCK_EX)
        with pytest.raises(InputError, match="is locked by a program"):
            load_statistics(path)

    def no_locks(*_, **__):
        raise OSError(errno.ENOLCK, os.strerror(errno.ENOLCK))

    monkeypatch.setattr(fcntl, "flock", no_locks)
    monkeypatch.setattr(netcdf, "open_dataset", no_locks)
    save_statistics(load_statistics(path), tmp_path / "again.nc")
    assert_sinr(tmp_path / "again.nc", ARRAYS)


def claiming(path, name, shape):
    """Write statistics in which one variable has this shape, and no data."""
    others = {other: value for other, value in ARRAYS.items() if other != name}
    if path.suffix == ".npz":
        np.savez(path, **others)
        with zipfile.ZipFile(path, "a") as archive, archive.open(f"{name}.npy", "w") as file:
            header = {"descr": "<f8", "fortran_order": False, "shape": shape}
            np.lib.format.write_array_header_1_0(file, header)
    else:
        save_v73(path, others)
        with h5py.File(path, "a") as file:
            file.create_dataset(name, shape[::-1], float, chunks=True)


@pytest.mark.parametrize("suffix", ["npz", "mat"])
@pytest.mark.parametrize(
    ("name", "shape", "words"),
    [
        ("beta", (10**8, 3), "beta has 100,000,000 APs; the limit"),
        ("beta", (10**8, 4, 3), "beta has 100,000,000 realizations; the limit"),
        ("pilot", (10**8,), "pilot has 100,000,000 users; the limit"),
        ("uplink_snr", (7000, 7000), "uplink_snr has shape .* expected one number"),
        (STACKS[0], (4, 66000, 66000), "66,000 elements; the limit"),
        (STACKS[0], (4, 8000, 8000), r"user_correlation has shape \(3, 5, 5\); expected"),
    ],
)
def test_limits_are_found_before_anything_is_read(tmp_path, suffix, name, shape, words):
    claiming(path := tmp_path / f"huge.{suffix}", name, shape)

    def refuse():
        with pytest.raises(InputError, match=words):
            load_statistics(path)

    assert peak_megabytes(refuse) < 20


def test_what_cannot_fit_in_memory_or_is_nested_without_end(tmp_path):
    io.savemat(path := tmp_path / "drop.mat", {"phases": sparse.csc_array((10**9, 10**4))})
    with pytest.raises(InputError, match=r"phases, of shape .* GB of memory"):
        read_variables(path, ["phases"])
    with pytest.raises(InputError, match="expected at most 9 values"):
        read_variables(path, ["phases"], most=9)
    deep = np.ones((4, 3))
    for _ in range(20):
        deep, inner = np.empty(1, object), deep
        deep[0] = inner
    io.savemat(path, ARRAYS | {"deep": deep})
    assert_sinr(path, ARRAYS)
    io.savemat(path, ARRAYS | {"beta": deep})
    with pytest.raises(InputError, match="beta has cells within cells; the limit"):
        load_statistics(path)


def test_a_bad_cell_is_named_by_row_and_column(tmp_path):
    grid = cells([np.eye(2)] * 5 + ["text"] + [np.eye(2)] * 6, (4, 3))
    others = {name: value for name, value in ARRAYS.items() if name != "beta"}
    io.savemat(tmp_path / "drop.mat", others | {"direct_correlation": grid})
    with pytest.raises(InputError, match=r"cell \(2, 3\) of direct_correlation holds text"):
        load_statistics(tmp_path / "drop.mat")
