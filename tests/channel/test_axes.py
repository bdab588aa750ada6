import itertools

import numpy as np
import pytest

from island_ris import ChannelStatistics, InputError
from island_ris.channel.checks import Matrices, Settled
from island_ris.channel.readings import MATRICES, ORDERS, TABLES
from island_ris.channel.statistics import SHARED
from tests import general
from tests.support import DATA

SCALARS = {
    "pilot_snr": 3.0,
    "uplink_snr": 5.0,
    "pilot_length": 2,
    "coherence_length": 50,
    "bandwidth_mhz": 10.0,
}
DENSE = [name for name in ORDERS if name not in (*TABLES, *SHARED)]
CASES = sorted(path.stem for path in DATA.glob("wider/*.npz"))


def wider_case(name):
    with np.load(DATA / f"wider/{name}.npz") as file:
        return dict(file)


def network(sizes, names=DENSE, seed=0):
    """Arrays with no structure, with every axis, for the sizes of S, M, K, L and N."""
    rng, size = np.random.default_rng(seed), dict(zip("SMKLN", sizes, strict=True))
    arrays = {}
    for name in names:
        array = rng.normal(size=[size[axis] for axis in ORDERS[name][0]] + [2]).view(complex)[
            ..., 0
        ]
        if name in MATRICES:
            array = array @ array.conj().mT
        array = array.real > 0 if name == "behind" else array
        arrays[name] = abs(array) if name == "beta" or name.endswith("gain") else array
    return SCALARS | arrays | {"pilot": np.arange(size["K"]) % 2}


def as_matlab(arrays):
    turned = dict(arrays)
    for name in arrays.keys() & ORDERS.keys():
        numpy, matlab = ORDERS[name]
        array = arrays[name].transpose(
            sorted(range(len(numpy)), key=lambda i: matlab.index(numpy[i]))
        )
        while array.ndim > 2 and array.shape[-1] == 1:
            array = array[..., 0]
        turned[name] = array
    return turned


def assert_holds(stats, arrays):
    for name in arrays.keys() & set(DENSE):
        np.testing.assert_allclose(getattr(stats, name).ravel(), arrays[name].ravel(), atol=1e-12)


@pytest.mark.parametrize("name", CASES)
def test_the_cases_keep_their_arrays_and_sinrs(name):
    arrays = wider_case(name)
    stats = ChannelStatistics(**arrays)
    assert_holds(stats, arrays)
    phases = np.arange(stats.surfaces * stats.elements) ** 2.0
    np.testing.assert_allclose(
        general.sinr(stats.variables(), phases), general.sinr(arrays, phases)
    )


def test_every_small_size_is_read_in_both_orders_and_reads_back():
    for sizes in [*itertools.product((1, 2), repeat=5), (3,) * 5, (2, 3, 3, 2, 3), (3, 3, 2, 2, 4)]:
        arrays = network(sizes, [n for n in DENSE if n != "behind" or sizes[0] != sizes[2]])
        for given, order in (arrays, "numpy"), (as_matlab(arrays), "matlab"):
            stats = ChannelStatistics(**given)
            assert (stats.surfaces, stats.aps, stats.users, stats.antennas, stats.elements) == sizes
            assert_holds(stats, arrays)
            assert_holds(ChannelStatistics(**given, axis_order=order), arrays)
        assert_holds(ChannelStatistics(**stats.variables()), arrays)
        unlabelled = as_matlab(arrays) | {"pilot": None, "pilot_assignment": "greedy"}
        assert_holds(ChannelStatistics(**unlabelled), arrays)


def test_the_shared_form_with_several_surfaces():
    for sizes in (2, 4, 3, 1, 5), (3, 3, 3, 1, 3), (2, 1, 1, 1, 2):
        arrays = network(sizes, ["beta", "correlation", "ap_gain", "user_gain"])
        truth = {
            "ap_correlation": arrays["ap_gain"][..., None, None] * arrays["correlation"][:, None]
        }
        for given in arrays, as_matlab(arrays), ChannelStatistics(**arrays).variables():
            assert_holds(ChannelStatistics(**given), truth)
    one = ChannelStatistics(**arrays | {"correlation": np.eye(2)})
    assert_holds(one, {"ap_correlation": arrays["ap_gain"][..., None, None] * np.eye(2)})


def test_an_order_that_nothing_shows_is_refused_until_it_is_stated():
    arrays = network((2,) * 5, ["beta", "ap_gain", "user_gain", "direct_los"])
    arrays |= {"correlation": np.eye(2), "antennas": 2}
    with pytest.raises(InputError, match=r"ap_gain can be read both.*axis_order"):
        ChannelStatistics(**arrays)
    stats = ChannelStatistics(**arrays, axis_order="NumPy")
    assert_holds(ChannelStatistics(**stats.variables()), arrays)


def test_named_axes_are_taken_as_they_are():
    arrays = network((2,) * 5, ["beta", "ap_gain", "user_gain", "direct_los"])
    named = {name: Settled(arrays[name]) for name in arrays.keys() & ORDERS.keys()}
    stats = ChannelStatistics(**arrays | named, correlation=np.eye(2), antennas=2)
    assert_holds(stats, arrays)
    np.testing.assert_array_equal(stats.variables()["ap_gain"], arrays["ap_gain"])


def test_arrays_that_disagree_on_the_order_settle_nothing():
    arrays = network((2, 3, 3, 3, 4))
    mixed = arrays | {"ap_correlation": as_matlab(arrays)["ap_correlation"]}
    with pytest.raises(InputError, match="direct_los can be read both"):
        ChannelStatistics(**mixed)


def test_cells_of_links_and_of_surfaces():
    arrays = network((2, 3, 4, 5, 6))
    for cells in (
        lambda name: Matrices(map(list, arrays[name])),
        lambda name: Matrices(map(list, arrays[name].swapaxes(0, 1))),
    ):
        given = {name: cells(name) for name in DENSE}
        given["surface_noise"] = Matrices(arrays["surface_noise"])  # one cell for each surface
        assert_holds(ChannelStatistics(**arrays | given), arrays)
    stacks = Matrices(np.moveaxis(arrays["ap_correlation"], 1, 3))
    assert_holds(ChannelStatistics(**arrays | {"ap_correlation": stacks}), arrays)


def test_defaults_are_not_kept():
    arrays = network((2, 3, 4, 2, 5), ["beta", "ap_correlation", "user_correlation"])
    plain = ChannelStatistics(**arrays, antennas=2)
    spelt = ChannelStatistics(**SCALARS, pilot=plain.pilot, **{n: getattr(plain, n) for n in DENSE})
    assert spelt.variables().keys() == arrays.keys() | {"antennas"}
    assert (spelt.direct.correlation, spelt.surface_links[1].antenna_los) == (None, None)
    np.testing.assert_array_equal(spelt.beta, arrays["beta"])


def with_cell(stack, place, value):
    return Matrices(value if index == place else cell for index, cell in enumerate(stack))


REFUSALS = {
    "both beta and direct_correlation": lambda a: {"beta": np.ones((3, 4))},
    "lacks beta, or direct_correlation": lambda a: {"direct_correlation": None},
    "both pilot and pilot_assignment": lambda a: {"pilot_assignment": "greedy"},
    "pilot_assignment is 'best'": lambda a: {"pilot": None, "pilot_assignment": "best"},
    "axis_order is 'C'; expected 'numpy' or": lambda a: {"axis_order": "C"},
    r"direct_correlation has shape .* expected \(L, L, M, 4\)": lambda a: {"axis_order": "matlab"},
    "antennas is 257; the limit": lambda a: {"antennas": 257},
    "antennas holds 1.5": lambda a: {"antennas": 1.5},
    "has 2 antennas and direct_correlation has 5": lambda a: {"antennas": 2},
    "ap_correlation has 2 surfaces and user_los has 1": lambda a: {"user_los": a["user_los"][0]},
    "ap_correlation has 257 surfaces; the limit": lambda a: {
        "ap_correlation": np.ones((257, 3, 1, 1))
    },
    "AP 1 and user 1 in direct_correlation.*semidefinite": lambda a: {
        "direct_correlation": -a["direct_correlation"]
    },
    "for surface . in antenna_correlation.*Hermitian": lambda a: {
        "antenna_correlation": 1j * a["antenna_correlation"]
    },
    r"cell 1 of ap_correlation has shape \(2, 2\)": lambda a: {
        "ap_correlation": with_cell(a["ap_correlation"][0], 0, np.eye(2))
    },
    "cell 3 of row 2 of ap_correlation holds text": lambda a: {
        "ap_correlation": with_cell(
            a["ap_correlation"], 1, with_cell(a["ap_correlation"][0], 2, "R")
        )
    },
}


@pytest.mark.parametrize("cause", REFUSALS)
def test_refusals_name_the_variable(cause):
    arrays = network((2, 3, 4, 5, 6))
    with pytest.raises(InputError, match=cause):
        ChannelStatistics(**arrays | REFUSALS[cause](arrays))


@pytest.mark.parametrize(("top", "kind"), [(2**53 + 1, np.int64), (2**64 - 1, np.uint64)])
def test_large_pilot_labels_stay_apart(top, kind):
    arrays = network((1, 2, 3, 1, 2)) | {"pilot": np.array([top, top - 1, top], kind)}
    pilot = ChannelStatistics(**arrays).pilot
    assert pilot[0] == pilot[2] != pilot[1]
