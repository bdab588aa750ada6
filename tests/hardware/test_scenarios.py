"""Interference and users behind a surface, in drawn and traced scenarios and in files."""

import numpy as np
import pytest

from island_ris import (
    ChannelStatistics,
    InputError,
    generate_statistics,
    load_statistics,
    save_statistics,
)
from tests.channel.test_axes import as_matlab, network
from tests.hardware.networks import noisy_network

STREET = {"scenario": "traced", "paths": "preset:street", "nodes": "preset:street", "elements": 6}


@pytest.mark.parametrize("scenario", [{"scenario": "hotspot", "aps": 2, "elements": 6}, STREET])
def test_interference_is_isotropic_and_changes_no_channel(scenario):
    plain, stats = (generate_statistics(**scenario, **more) for more in ({}, {"emi_dbm": -72}))
    places = np.column_stack(np.divmod(np.arange(6), 3)) * (0.5 if "paths" in scenario else 0.25)
    truth = 100 * np.sinc(2 * np.linalg.norm(places[:, None] - places, axis=2))
    np.testing.assert_allclose(
        stats.surface_noise, np.broadcast_to(truth, stats.surface_noise.shape), atol=1e-12
    )
    np.testing.assert_array_equal(stats.user_correlation, plain.user_correlation)
    assert (stats.noise_dbm, plain.surface_noise.any()) == (-92, False)


def test_a_user_behind_has_the_hop_of_its_mirror_image_and_an_ap_has_none():
    settings = {"surfaces": [{"position": [0, 0], "facing_deg": 0}], "elements": 6}
    settings |= {"ap_positions": [[90, 5], [-90, 5]], "line_of_sight_shadowing_db": 0}
    settings |= {"user_positions": [[20, 7], [-20, 7]]}
    one, two = (generate_statistics("campus", **settings, **x) for x in ({}, {"two_sided": True}))
    assert (two.behind.tolist(), one.behind.any(), one.user_los[1].any()) == (
        [False, True],
        False,
        False,
    )
    for name in "user_los", "user_correlation":
        np.testing.assert_allclose(getattr(two, name)[1], getattr(one, name)[0], 1e-9, 1e-20)
    assert not (two.ap_los[1].any() or two.ap_correlation[1].any())


def test_a_traced_user_is_on_the_side_that_gets_more_of_its_power(tmp_path):
    nodes = "kind,index,x,y,z,facing_deg\nap,0,50,0,9,180\nsurface,0,0,0,5,0\n"
    nodes += "user,0,9,9,2,0\nuser,1,-9,9,2,0\n"
    paths = "link,source,target,gain_db,source_azimuth_deg,source_elevation_deg,"
    paths += "target_azimuth_deg,target_elevation_deg\n"
    paths += "user-ap,0,0,-99,0,0,180,0\nuser-ap,1,0,-99,0,0,180,0\nsurface-ap,0,0,-80,0,0,180,0\n"
    for user, (strong, weak) in enumerate([(45, 135), (135, 45)]):
        paths += f"user-surface,{user},0,-70,{strong - 180},0,{strong},0\n"
        paths += f"user-surface,{user},0,-80,{weak - 180},0,{weak},0\n"
    for name, text in ("nodes", nodes), ("paths", paths):
        (tmp_path / f"{name}.csv").write_text(text)
    tables = {name: tmp_path / f"{name}.csv" for name in ("nodes", "paths")}
    stats = generate_statistics("traced", **tables, users=2, elements=4, two_sided=True)
    assert stats.behind.tolist() == [False, True]
    np.testing.assert_allclose(abs(stats.user_los) ** 2, 1e-7 * np.pi * np.cos(np.pi / 4))


@pytest.mark.parametrize("suffix", [".npz", ".mat", ".nc"])
@pytest.mark.parametrize("shape", ["dense", "planar"])
def test_files_keep_the_new_variables(tmp_path, suffix, shape):
    arrays = noisy_network(shape)
    save_statistics(ChannelStatistics(**arrays), path := tmp_path / f"s{suffix}")
    stats = load_statistics(path)
    for name in "noise_dbm", "surface_noise", "behind":
        np.testing.assert_allclose(getattr(stats, name), arrays[name], 1e-12)


def test_a_square_behind_among_matlabs_arrays_is_not_guessed_at():
    arrays = as_matlab(network((3, 2, 3, 1, 4)))
    with pytest.raises(InputError, match="behind can be read both"):
        ChannelStatistics(**arrays)
    stated = ChannelStatistics(**arrays, axis_order="matlab")
    np.testing.assert_array_equal(stated.behind, arrays["behind"].T)


def test_one_covariance_serves_all_surfaces():
    stats = ChannelStatistics(**noisy_network() | {"surface_noise": np.eye(4)})
    np.testing.assert_array_equal(stats.surface_noise, [np.eye(4)] * 2)
    assert stats.without_surfaces().noise_dbm == -40


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"surface_noise": -np.eye(4)}, "surface_noise has eigenvalues"),
        ({"surface_noise": np.triu(np.ones((4, 4)))}, "surface_noise differs from its conjugate"),
        ({"surface_noise": np.eye(5)}, "surface_noise has shape"),
        ({"behind": np.full((2, 4), 2)}, "behind holds 2"),
        ({"behind": np.ones((2, 5))}, "behind has shape"),
        ({"noise_dbm": 4e-13}, "expected dBm, such as -94, and not watts"),
    ],
)
def test_bad_values_are_refused(change, message):
    with pytest.raises(InputError, match=message):
        ChannelStatistics(**noisy_network() | change)
