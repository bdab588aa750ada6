"""Clusters, master pilots, and networks with no surface."""

import numpy as np
import pytest

from island_ris import ChannelStatistics, InputError

BUDGET = {
    "pilot_snr": 10.0,
    "uplink_snr": 10.0,
    "pilot_length": 2,
    "coherence_length": 20,
    "bandwidth_mhz": 1.0,
}
BETA = np.array([[9.0, 1, 8, 2], [1, 7, 2, 3], [2, 3, 1, 6]])
SURFACE = {"correlation": np.eye(5), "ap_gain": np.ones(3), "user_gain": np.ones(4)}


def network(**changes):
    return ChannelStatistics(**{"beta": BETA, "pilot": [0, 1, 0, 1]} | BUDGET | changes)


def test_master_pilots_and_dynamic_clusters_of_a_worked_example():
    stats = network(pilot=None, pilot_assignment="master", clustering="dynamic")
    # User 2 hears 9 and 1 at AP 0. User 3 then hears 2 and 3 + 1 at AP 2.
    assert stats.pilot.tolist() == [0, 1, 1, 0]
    assert stats.serving.astype(int).tolist() == [[1, 0, 1, 0], [0, 1, 0, 1], [0, 1, 0, 1]]


def test_a_master_serves_its_user_beside_a_stronger_one_on_the_pilot():
    assert network(clustering="dynamic").serving[0].tolist() == [True, False, True, True]


def test_the_rules_count_what_arrives_through_surfaces():
    surface = SURFACE | {"ap_gain": [0, 10, 0], "user_gain": [0, 0, 1, 0]}
    assert network(clustering="dynamic", **surface).serving[:, 2].tolist() == [False, True, False]


def test_no_ap_is_given_a_user_whom_it_does_not_hear():
    assert not network(beta=BETA * [0, 1, 0, 1], clustering="dynamic").serving[:, ::2].any()


def test_defaults_are_left_out_of_the_variables():
    for stats in network(), network(clustering="ALL"), network(serving=np.ones((3, 4))):
        assert (stats.serving.dtype, stats.serving.shape) == (bool, (3, 4))
        assert stats.serving.all()
        assert stats.downlink_snr is None
        assert stats.variables().keys() == {"beta", "pilot", *BUDGET}


@pytest.mark.parametrize("surface", [{}, SURFACE])
@pytest.mark.parametrize("given", [BETA > 6, (BETA > 6).T * 1.0, (BETA > 6).tolist()])
def test_serving_is_read_in_either_order_and_kept(given, surface):
    stats = network(serving=given, downlink_snr=5, **surface)
    rebuilt = (ChannelStatistics(**stats.variables(compact=each)) for each in (False, True))
    for each in stats, stats.without_surfaces(), *rebuilt:
        assert each.serving.dtype == bool
        assert np.array_equal(each.serving, BETA > 6)
        assert each.downlink_snr == 5


def test_a_network_may_have_no_surface():
    stats = network(antennas=2)
    assert (stats.surfaces, stats.elements, stats.surface_links) == (0, 0, ())
    assert repr(stats) == "<ChannelStatistics: 3 APs of 2 antennas, 4 users, no surface>"
    assert stats.ap_correlation.shape == (0, 3, 0, 0)
    assert stats.antenna_correlation.shape == (0, 3, 2, 2)
    assert stats.user_los.shape == (0, 4, 0)
    assert not stats.mean_gains()[1].any()


@pytest.mark.parametrize("shape", [(3, 4), (4, 3), (1, 4), (4, 1), (1, 1)])
def test_beta_is_aps_by_users_where_nothing_else_tells(shape):
    stats = network(beta=np.ones(shape), pilot=None, pilot_assignment="master")
    assert (stats.aps, stats.users) == shape


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"serving": np.ones((2, 4))}, r"serving has shape \(2, 4\); expected \(3, 4\)"),
        ({"serving": BETA}, "serving holds 9; expected only 0 and 1"),
        ({"serving": BETA > 1, "clustering": "all"}, "both serving and clustering"),
        ({"clustering": "nearest"}, "expected 'all' or 'dynamic'"),
        ({"downlink_snr": -3}, "downlink_snr is -3; .* not in dB"),
        ({"ap_gain": np.ones(3)}, "found ap_gain; expected either"),
        ({"user_los": np.ones((4, 5))}, "found user_los but no correlation matrices"),
        ({"beta": np.ones(4), "pilot": None, "pilot_assignment": "master"}, "APs or users"),
    ],
)
def test_bad_values_are_named(changes, message):
    with pytest.raises(InputError, match=message):
        network(**changes)
