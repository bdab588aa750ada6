import shutil

import h5py
import hdf5storage
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import io, sparse

from island_ris import (
    ChannelStatistics,
    InputError,
    SumThroughput,
    load_statistics,
    save_statistics,
)
from tests import literal
from tests.support import DATA, EXPECTED, case, execute, random_arrays

STACKS = ("ap_correlation", "user_correlation")
OCTAVE_FILES = ("stacks_v6", "extras_v7", "cells_v7", "struct_v7")
needs_octave = pytest.mark.skipif(not shutil.which("octave-cli"), reason="Octave is absent")


def assert_sinr(path, arrays, rtol=1e-9):
    stats = load_statistics(path)
    phases = np.linspace(0, 3, stats.elements) ** 2
    np.testing.assert_allclose(
        SumThroughput(stats).sinr(phases), literal.sinr(arrays, phases), rtol
    )


def save_v73(path, variables):
    hdf5storage.savemat(str(path), variables, format="7.3", store_python_metadata=False)


WRITERS = {
    "v5.mat": io.savemat,
    "v7.mat": lambda path, variables: io.savemat(
        path, variables, do_compression=True, oned_as="column"
    ),
    "v73.mat": save_v73,
    "plain.npz": lambda path, variables: np.savez(path, **variables),
}


def cells(stack, shape):
    array = np.empty(len(stack), object)
    array[:] = list(stack)
    return array.reshape(shape)


FORMS = {
    "as is": lambda a: a,
    "stacked last": lambda a: a | {name: np.moveaxis(a[name], 0, 2) for name in STACKS},
    "rows and 1x1": lambda a: {k: np.atleast_2d(v) * 1.0 for k, v in a.items()},
    "columns from 1": lambda a: a | {"pilot": a["pilot"][:, None] + 1.0},
    "beta turned": lambda a: a | {"beta": a["beta"].T} if len(set(a["beta"].shape)) > 1 else a,
    "other variables": lambda a: a | {"note": "text", "big": np.full(9, np.nan), "B": 1},
    "capitals": lambda a: {name.capitalize(): value for name, value in a.items()},
    "cells": lambda a: (
        a | {STACKS[0]: cells(a[STACKS[0]], (-1, 1)), STACKS[1]: cells(a[STACKS[1]], (1, -1))}
    ),
    "struct": lambda a: {"drop": FORMS["cells"](a) | {"note": "text"}, "other": {"x": 1.0}},
}
SIZES = {
    "all differ": (4, 3, 5),
    "M = N": (5, 3, 5),
    "M = K = N": (4, 4, 4),
    "K = 1": (4, 1, 3),
    "M = 1": (1, 2, 3),
    "N = 1": (3, 2, 1),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("name", WRITERS)
def test_every_form_gives_the_same_sinr(tmp_path, name, form):
    if name.endswith(".npz") and form in ("cells", "struct"):
        WRITERS[name](tmp_path / name, FORMS["cells"](case("planar")))
        with pytest.raises(InputError, match="pickled"):
            load_statistics(tmp_path / name)
        return
    for number, size in enumerate(SIZES.values()):
        arrays = random_arrays(np.random.default_rng(1), *size)
        WRITERS[name](path := tmp_path / f"{number}{name}", FORMS[form](arrays))
        assert_sinr(path, arrays)


def test_those_tests_would_notice_a_transposed_matrix():
    arrays, phases = random_arrays(np.random.default_rng(1), 5, 3, 5), np.linspace(0, 3, 5) ** 2
    for names in (STACKS[:1], STACKS[1:], STACKS):
        turned = arrays | {name: arrays[name].mT for name in names}
        assert abs(literal.sinr(turned, phases) / literal.sinr(arrays, phases) - 1).max() > 1e-2


@pytest.mark.parametrize("name", WRITERS)
def test_a_dropped_last_axis_and_single_precision(tmp_path, name):
    arrays = random_arrays(np.random.default_rng(1), users=1, elements=12, rank=1)
    WRITERS[name](tmp_path / name, arrays | {STACKS[1]: arrays[STACKS[1]][0]})
    assert_sinr(tmp_path / name, arrays)
    WRITERS[name](
        path := tmp_path / f"single{name}", arrays | {n: np.complex64(arrays[n]) for n in STACKS}
    )
    assert_sinr(path, arrays, rtol=1e-5)


def test_sparse_matrices(tmp_path):
    arrays = case("shared_sinc")
    io.savemat(
        tmp_path / "v7.mat",
        arrays | {n: sparse.csc_array(arrays[n]) for n in ("beta", "correlation")},
    )
    assert_sinr(tmp_path / "v7.mat", arrays)

    save_v73(
        tmp_path / "v73.mat", {name: value for name, value in arrays.items() if name != "beta"}
    )
    with h5py.File(tmp_path / "v73.mat", "a") as file:
        beta, group = sparse.csc_array(arrays["beta"]), file.create_group("beta")
        group.attrs.update(MATLAB_class=np.bytes_("double"), MATLAB_sparse=np.uint64(beta.shape[0]))
        group.update(data=beta.data, ir=np.uint64(beta.indices), jc=np.uint64(beta.indptr))
    assert_sinr(tmp_path / "v73.mat", arrays)


@pytest.mark.parametrize("suffix", [".npz", ".nc", ".mat", ".MAT"])
@pytest.mark.parametrize("name", EXPECTED)
def test_saved_statistics_load_again(tmp_path, name, suffix):
    save_statistics(ChannelStatistics(**case(name)), tmp_path / f"new/drop{suffix}")
    assert_sinr(tmp_path / f"new/drop{suffix}", case(name))


def test_classic_netcdf_from_xarray_and_a_cut_off_one(tmp_path):
    arrays, path = case("shared_sinc"), tmp_path / "drop.nc"
    axes = {name: [f"{name}{axis}" for axis in range(value.ndim)] for name, value in arrays.items()}
    xr.Dataset({n: (axes[n], v * 1.0) for n, v in arrays.items()}).to_netcdf(
        path, format="NETCDF3_64BIT"
    )
    assert_sinr(path, arrays)
    path.write_bytes(path.read_bytes()[:-8])
    with pytest.raises(InputError, match="truncated"):
        load_statistics(path)


@pytest.mark.parametrize("name", OCTAVE_FILES)
def test_files_that_octave_once_wrote(name):
    assert_sinr(DATA / f"octave/{name}.mat", case("unstructured"))


@needs_octave
def test_octave_writes_statistics_and_reads_phases(cli, tmp_path):
    cli("scenario", "--statistics", DATA / "cases/unstructured.npz", "--output", "given.mat")
    execute(["octave-cli", DATA / "write_with_octave.m"], cwd=tmp_path)
    for name in OCTAVE_FILES:
        assert_sinr(f"{name}.mat", case("unstructured"))

    cli("run", "--statistics", "struct_v7.mat", "--designs=memetic", "--no-plot")
    cli("phases", "results.nc", "--output", "phases.mat")
    cli("phases", "results.nc", "--output", "phases.csv")
    script = "load phases.mat; printf('%.17g ', phases, csvread('phases.csv')); save own.mat phases"
    read = np.array(execute(["octave-cli", "--eval", script], cwd=tmp_path).stdout.split(), float)
    assert read.tolist() == 2 * xr.load_dataset("results.nc").phases.values.ravel().tolist()
    assert "save -v7" in cli("evaluate", "given.mat", "--phases=own.mat", expect=2).err


def changed(array, index, value):
    array = array.copy()
    array[index] = value
    return array


REFUSALS = {
    "beta holds nan; expected finite": lambda a: {"beta": changed(a["beta"], (0, 0), np.nan)},
    "beta holds -120.*dB": lambda a: {"beta": changed(a["beta"], (0, 0), -120)},
    r"beta has shape \(4, 2\); expected \(M, 3\)": lambda a: {"beta": a["beta"][:, :2]},
    "beta holds complex": lambda a: {"beta": a["beta"] + 1j},
    "beta holds text": lambda a: {"beta": "beta"},
    "beta has 20,001 APs; the limit": lambda a: {"beta": np.zeros((20_001, 3))},
    "matrix 2 of 4 in ap_correlation.*semidefinite": lambda a: {
        STACKS[0]: changed(a[STACKS[0]], (1, 0, 0), -1)
    },
    "matrix 3 of 3 in user_correlation.*Hermitian": lambda a: {
        STACKS[1]: changed(a[STACKS[1]], (2, 0, 1), 9)
    },
    r"ap_correlation has shape \(3, 5, 5\); expected \(4, N, N\)": lambda a: {
        STACKS[0]: a[STACKS[0]][:3]
    },
    "5 elements and user_correlation has 4": lambda a: {STACKS[1]: a[STACKS[1]][:, :4, :4]},
    "expected either": lambda a: {"correlation": np.eye(5)},
    "3 different labels; expected at most pilot_length = 2": lambda a: {"pilot": [1, 2, 3]},
    "pilot holds 0.5; expected whole": lambda a: {"pilot": [0, 0.5, 0]},
    "pilot_length is 50; expected less than coherence_length": lambda a: {"pilot_length": 50},
    "pilot_snr is -3.*not in dB": lambda a: {"pilot_snr": -3},
    "uplink_snr has shape": lambda a: {"uplink_snr": [1, 2]},
    "weights holds -1": lambda a: {"weights": [1, 1, -1]},
    "format version 5": lambda a: {"island_ris_statistics_version": 5},
}


@pytest.mark.parametrize("cause", REFUSALS)
def test_refusals_name_the_file_and_the_cause(tmp_path, cause):
    arrays = random_arrays(np.random.default_rng(0))
    np.savez(tmp_path / "drop.npz", **arrays | REFUSALS[cause](arrays))
    with pytest.raises(InputError, match=f"drop.npz: .*{cause}"):
        load_statistics(tmp_path / "drop.npz")


def test_missing_ambiguous_and_foreign_files(tmp_path, refused):
    arrays = case("planar")
    io.savemat("two.mat", {"first": arrays, "second": arrays})
    np.savez("partial.npz", beta=arrays["beta"])
    (tmp_path / "empty.nc").touch()
    for suffix in ("npz", "nc", "mat", "txt"):
        (tmp_path / f"foreign.{suffix}").write_text("<html>" * 100)
    for name, cause in {
        "two.mat": "each of first and second",
        "partial.npz": "lacks pilot, pilot_snr",
        "empty.nc": "is empty",
        "absent.mat": "no such file",
        "foreign.npz": "not a .npz file",
        "foreign.nc": "not a .nc file",
        "foreign.mat": "not a .mat file",
        "foreign.txt": "expected .npz, .mat, .nc",
    }.items():
        assert f"{name}: " in (line := refused("evaluate", name))
        assert cause in line


def test_a_stack_that_is_hermitian_both_ways_is_refused_but_not_as_cells(tmp_path):
    stack = np.ones((2, 2, 2))
    stack[0, 0, 0] = 3
    arrays = random_arrays(np.random.default_rng(0), 2, 3, 2) | {STACKS[0]: stack}
    io.savemat(tmp_path / "drop.mat", arrays)  # both readings are the same, so there is no doubt
    assert_sinr(tmp_path / "drop.mat", arrays)
    stack[1, 0, 0] += 1e-7
    with pytest.raises(InputError, match="cell array"):
        ChannelStatistics(**arrays)
    io.savemat(tmp_path / "drop.mat", FORMS["cells"](arrays))
    assert_sinr(tmp_path / "drop.mat", arrays)


@pytest.mark.parametrize(
    "sample",
    [
        "formats/statistics-1.npz",
        "formats/statistics-1.nc",
        "formats/statistics-1.mat",
        "octave/struct_v7.mat",
        "octave/stacks_v6.mat",
    ],
)
@settings(max_examples=80)
@given(seed=st.integers(0, 2**32), cut=st.booleans())
def test_a_damaged_file_gives_a_result_or_a_refusal(tmp_path, sample, seed, cut):
    rng, data = np.random.default_rng(seed), bytearray((DATA / sample).read_bytes())
    place = int(len(data) * rng.random() ** 2)
    if cut:
        del data[place:]
    else:
        data[place] = rng.integers(256)
    (path := tmp_path / f"{seed}{(DATA / sample).suffix}").write_bytes(data)
    try:
        stats = load_statistics(path)
    except InputError as refusal:
        assert str(refusal).startswith(str(path))
    else:
        assert np.isfinite(SumThroughput(stats)(np.zeros(stats.elements)))
