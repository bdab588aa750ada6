"""Files of the wider model, and files of many realizations."""

import os

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy import io

from island_ris import ChannelStatistics, InputError, load_statistics, save_statistics
from island_ris.files.binary import byte_ranges
from island_ris.files.binary.variables import read_variables
from island_ris.files.statistics.access import count_realizations
from island_ris.study.sources import Sources
from tests.files.test_statistics_files import WRITERS, cells, needs_octave
from tests.files.test_workspaces import peak_megabytes, split
from tests.support import DATA, execute, random_arrays

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
AXES = {  # NumPy's axes, and the transposition to MATLAB's
    "direct_correlation": ("MKLL", (2, 3, 0, 1)),
    "ap_correlation": ("SMNN", (2, 3, 1, 0)),
    "user_correlation": ("SKNN", (2, 3, 1, 0)),
    "antenna_correlation": ("SMLL", (2, 3, 1, 0)),
    "direct_los": ("MKL", (2, 0, 1)),
    "ap_los": ("SMN", (2, 1, 0)),
    "antenna_los": ("SML", (2, 1, 0)),
    "user_los": ("SKN", (2, 1, 0)),
}
SCALARS = {"pilot_snr": 3.0, "uplink_snr": 5.0, "pilot_length": 2.0, "coherence_length": 50.0}
SCALARS["bandwidth_mhz"] = 10.0
MATLAB = [name for name in WRITERS if name.endswith(".mat")]


def network(seed, **sizes):
    rng, sizes = np.random.default_rng(seed), {"S": 2, "M": 5, "K": 3, "L": 2, "N": 4} | sizes
    arrays = {}
    for name, (axes, _) in AXES.items():
        value = rng.normal(size=[*(sizes[axis] for axis in axes), 2]).view(complex)[..., 0]
        arrays[name] = value @ value.conj().mT if "correlation" in name else value
    users = {"pilot": rng.integers(2, size=sizes["K"]) + 1.0, "weights": 1 + rng.random(sizes["K"])}
    return arrays | users | SCALARS


def turned(arrays):
    return {n: v.transpose(AXES[n][1]) if n in AXES else v for n, v in arrays.items()}


def stacked(drops, axis, names=None):
    names = names or [name for name in drops[0] if name not in SCALARS] + ["uplink_snr"]
    return drops[0] | {name: np.stack([drop[name] for drop in drops], axis) for name in names}


def assert_holds(stats, arrays):
    for name, value in arrays.items():
        np.testing.assert_allclose(np.squeeze(getattr(stats, name)), np.squeeze(value), 0, 1e-12)


def assert_file_holds(path, drops):
    assert count_realizations(path) == len(drops)
    for index in reversed(range(len(drops))):
        assert_holds(load_statistics(path, index), drops[index])


@given(
    sizes=st.fixed_dictionaries(dict.fromkeys("SMKLN", st.integers(1, 3))),
    suffix=st.sampled_from(["npz", "mat", "nc"]),
    shared=st.booleans(),
)
def test_whatever_is_saved_loads_again(tmp_path, sizes, suffix, shared):
    arrays = network(0, **sizes)
    if shared:
        ap, user = arrays.pop("ap_correlation"), arrays.pop("user_correlation")
        arrays |= {
            "correlation": ap[:, 0],
            "beta": arrays.pop("direct_correlation")[..., 0, 0].real,
        }
        arrays |= {"ap_gain": ap[..., 0, 0].real, "user_gain": user[..., 0, 0].real}
        arrays["antennas"] = sizes["L"]
    stats = ChannelStatistics(**arrays, axis_order="numpy")
    save_statistics(stats, path := tmp_path / f"drop.{suffix}")
    assert_holds(load_statistics(path), {name: getattr(stats, name) for name in (*AXES, "weights")})


@pytest.mark.parametrize("suffix", ["npz", "mat", "nc"])
def test_only_the_new_arrays_raise_the_version(tmp_path, suffix):
    plain, name = random_arrays(np.random.default_rng(0), 4, 4, 4), "island_ris_statistics_version"
    for version, arrays in ((1, plain), (2, plain | {"antennas": 2}), (2, network(0))):
        save_statistics(ChannelStatistics(**arrays), path := tmp_path / f"drop.{suffix}")
        assert read_variables(path, [name])[name] == version


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize("count", [1, 2, 3, 5])
def test_a_first_or_a_last_axis(tmp_path, name, count):
    """Some counts equal S, K or M."""
    drops = [network(seed) | {"uplink_snr": 1.0 + seed} for seed in range(count)]
    WRITERS[name](tmp_path / f"first{name}", stacked(drops, 0))
    assert_file_holds(tmp_path / f"first{name}", drops)
    WRITERS[name](tmp_path / f"last{name}", stacked(list(map(turned, drops)), -1))
    assert_file_holds(tmp_path / f"last{name}", drops)


@pytest.mark.parametrize("kind", ["NETCDF4", "NETCDF3_64BIT"])
@pytest.mark.parametrize("order", [(...,), (..., "realization"), ("ap", "realization", ...)])
def test_realizations_that_xarray_joined(tmp_path, kind, order):
    drops = [random_arrays(np.random.default_rng(seed), 3, 3, 3) for seed in range(3)]
    joined = xr.concat(list(map(split, drops)), "realization", data_vars="all")
    growing = ["realization"] if order == (...,) else []
    joined.transpose(*order).to_netcdf(tmp_path / "drops.nc", format=kind, unlimited_dims=growing)
    assert_file_holds(tmp_path / "drops.nc", drops)


@pytest.mark.parametrize("name", MATLAB)
def test_arrays_and_cells_of_structs(tmp_path, name):
    drops = [network(seed, M=4 + seed) for seed in range(3)]
    fields = [field for field in drops[0] if field not in SCALARS]
    array = np.empty((1, 3), [(field, object) for field in fields])
    for index, drop in enumerate(map(turned, drops)):
        array[0, index] = tuple(drop[field] for field in fields)
    WRITERS[name](tmp_path / f"array{name}", {"drops": array} | SCALARS)
    assert_file_holds(tmp_path / f"array{name}", drops)
    WRITERS[name](tmp_path / f"cells{name}", {"drops": cells(drops, (3, 1))})
    assert_file_holds(tmp_path / f"cells{name}", drops)


@needs_octave
def test_octave_writes_cells_of_links_and_of_realizations(tmp_path):
    io.savemat(tmp_path / "given.mat", turned(arrays := network(0)))
    script = """
        load given.mat; links = @(stack) squeeze(num2cell(stack, [1 2]));
        direct_correlation = links(direct_correlation); ap_correlation = links(ap_correlation)';
        user_correlation = squeeze(num2cell(user_correlation, [1 2 3]));
        ap_los = squeeze(num2cell(ap_los, 1)); clear links; save -v7 links.mat
        direct_correlation = repmat({direct_correlation}, 1, 7); weights = weights' * (1:7);
        save -v7 drops.mat"""
    execute(["octave-cli", "--eval", script], cwd=tmp_path)
    assert_file_holds(tmp_path / "links.mat", [arrays])
    drops = [arrays | {"weights": arrays["weights"] * (1 + index)} for index in range(7)]
    assert_file_holds(tmp_path / "drops.mat", drops)


def test_an_axis_that_could_count_surfaces_is_refused_by_name(tmp_path):
    drops = [random_arrays(np.random.default_rng(seed)) for seed in range(2)]
    both, path = stacked(drops, 0), tmp_path / "drops.npz"
    np.savez(path, **both)
    with pytest.raises(InputError, match=r"ap_correlation .* either surfaces or realizations"):
        count_realizations(path)
    np.savez(path, **both, surfaces=1)
    assert_file_holds(path, drops)
    np.savez(path, **both, surfaces=2)
    matrices = {name: both[name] for name in ("ap_correlation", "user_correlation")}
    assert_file_holds(path, [drop | matrices for drop in drops])
    np.savez(path, **both | {name: value[:, None] for name, value in matrices.items()})
    assert_file_holds(path, drops)
    np.savez(path, **both | {"user_correlation": drops[0]["user_correlation"]})
    assert_holds(load_statistics(path, 1), {"ap_correlation": drops[1]["ap_correlation"]})

    listed = {name: cells(both[name], (1, 2)) for name in ("beta", *matrices)}
    io.savemat(tmp_path / "drops.mat", drops[0] | listed)
    with pytest.warns(UserWarning, match="its cells are read as realizations"):
        assert_holds(load_statistics(tmp_path / "drops.mat", 1), {n: drops[1][n] for n in listed})


def test_a_cube_needs_its_axis_order(tmp_path):
    drops = [random_arrays(np.random.default_rng(seed), 3, 3) for seed in range(3)]
    np.savez(path := tmp_path / "drops.npz", **stacked(drops, 0, ["beta"]))
    with pytest.raises(InputError, match=r"beta .* first or the last axis; set axis_order"):
        load_statistics(path, 0)
    np.savez(path, **stacked(drops, 0, ["beta"]), axis_order="numpy")
    assert_file_holds(path, [drops[0] | {"beta": drop["beta"]} for drop in drops])


def test_refusals_about_realizations(tmp_path):
    arrays = stacked([network(seed) for seed in range(7)], 0)
    arrays["weights"][4, 0] = -1
    np.savez(path := tmp_path / "drops.npz", **arrays)
    for index, words in {
        None: "holds 7 realizations, and one is needed",
        7: "has no realization 7; it holds only 0 to 6",
        -1: "has no realization -1",
        1.5: "expected a whole number",
        4: "drops.npz: realization 4: weights holds -1",
    }.items():
        with pytest.raises(InputError, match=words):
            load_statistics(path, index)
    np.savez(path, **arrays | {"user_los": arrays["user_los"][:6]})
    with pytest.raises(InputError, match=r"user_los has shape .* for the 7 realizations"):
        count_realizations(path)


@pytest.mark.parametrize("name", [*WRITERS, "drop.nc"])
def test_greedy_pilots_from_the_file_or_the_caller(tmp_path, name):
    arrays = random_arrays(np.random.default_rng(0)) | {"pilot": np.zeros(3)}
    others = {name: value for name, value in arrays.items() if name != "pilot"}
    greedy = ChannelStatistics(**others, pilot_assignment="greedy").pilot.tolist()
    assert len(set(greedy)) == 2
    write = WRITERS.get(name, lambda path, variables: split(variables).to_netcdf(path))
    write(tmp_path / f"word{name}", others | {"pilot_assignment": "greedy"})
    assert load_statistics(tmp_path / f"word{name}").pilot.tolist() == greedy
    for label, variables in {"with": arrays, "without": others}.items():
        write(path := tmp_path / f"{label}{name}", variables)
        assert load_statistics(path, pilot_assignment="greedy").pilot.tolist() == greedy


COMPRESSED = {
    "axis.npz": lambda path, drops: np.savez_compressed(path, **stacked(drops, 0)),
    "axis.mat": lambda path, drops: WRITERS["v7.mat"](path, stacked([*map(turned, drops)], -1)),
    "structs.mat": lambda path, drops: WRITERS["v7.mat"](path, {"drops": cells(drops, (1, -1))}),
}


@pytest.mark.parametrize("name", COMPRESSED)
def test_reading_all_realizations_passes_through_the_file_a_few_times(tmp_path, monkeypatch, name):
    drops, path = [network(seed, N=16) for seed in range(40)], tmp_path / name
    COMPRESSED[name](path, drops)
    os.utime(path, (0, 0))
    sizes, read = [], byte_ranges.Plain.read
    monkeypatch.setattr(byte_ranges, "_BLOCK", 2**12)
    monkeypatch.setattr(byte_ranges, "_MOST_MARKS", 4)
    monkeypatch.setattr(byte_ranges.Plain, "read", lambda *c: sizes.append(c[2]) or read(*c))
    for index, drop in enumerate(drops):
        assert_holds(load_statistics(path, index), drop)
    assert sum(sizes) < 6 * path.stat().st_size


@pytest.mark.parametrize("name", COMPRESSED)
def test_one_realization_is_read_without_the_others(tmp_path, name):
    drop = network(0, M=20, N=32) | {"ap_correlation": np.tile(np.eye(32), (2, 20, 1, 1))}
    drop["user_correlation"] = drop["ap_correlation"][:, :3]
    COMPRESSED[name](tmp_path / name, [drop] * 120)
    total = 120 * drop["ap_correlation"].nbytes / 1e6
    assert peak_megabytes(lambda: load_statistics(tmp_path / name, 70)) < total / 2


def test_a_file_that_changes_is_read_anew(tmp_path):
    for seeds in ((0, 1, 2, 3), (4, 5, 6, 7)):
        drops = list(map(network, seeds))
        np.savez(path := tmp_path / "drops.npz", **stacked(drops, 0))
        os.utime(path, (seeds[0], seeds[0]))
        assert_file_holds(path, drops)


def test_a_study_numbers_realizations_through_its_files(tmp_path):
    drops = [network(seed) | {"bandwidth_mhz": 2e7} for seed in range(5)]
    files = [str(tmp_path / f"{name}.npz") for name in "abc"]
    np.savez(files[0], **drops[0])
    np.savez(files[1], **stacked(drops[1:], 0))
    np.savez(files[2], **network(0, S=3))
    sources = Sources(files)
    for index, drop in enumerate(drops):
        assert_holds(sources.statistics(index), drop)
    assert sources.count() == 6
    with pytest.warns(UserWarning, match="looks like Hz") as caught:
        found = sources.inspect(5)
    assert (len(caught), len(set(found.digests))) == (1, 3)
    with pytest.raises(InputError, match=r"c.npz: .* 3 surfaces of 4"), pytest.warns(UserWarning):
        sources.inspect()
    with pytest.raises(InputError, match="expected at most 6"):
        sources.inspect(7)
    with pytest.raises(InputError, match="realization is 6; expected 0 to 5"):
        sources.statistics(6)


@pytest.mark.parametrize("suffix", ["npz", "nc", "mat"])
def test_statistics_version_2(suffix):
    with np.load(DATA / "wider/everything.npz") as file:
        arrays = {name: file[name] for name in (*AXES, *SCALARS, "weights")}
    assert_holds(load_statistics(DATA / f"formats/statistics-2.{suffix}"), arrays)
