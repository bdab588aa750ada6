"""Work follows the served links, and the searches' shortcuts keep near the exact values."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from island_ris import ChannelStatistics, generate_statistics, solve
from island_ris.channel.senders import Senders
from island_ris.estimation.served import Slots
from island_ris.links.choice import link_of
from island_ris.links.maximum_ratio import calibration
from island_ris.links.maximum_ratio.nmse import EstimationQuality
from island_ris.objective.angles import AngleObjective
from island_ris.objective.form import Accuracy
from island_ris.objective.system import System
from island_ris.precision import DOUBLE, ROUGH, inverse
from island_ris.search.memetic import Memetic
from island_ris.search.options import SearchOptions
from tests.links.test_downlink import assert_both_links, clustered
from tests.networks import any_network
from tests.search.problems import over_phases

LSFD = System(decoding="lsfd")


@given(st.integers(0, 2**32), st.integers(1, 5), st.integers(1, 12), st.floats(0, 1))
def test_every_served_link_has_one_slot_among_its_pilots_sharers(seed, aps, users, served):
    rng = np.random.default_rng(seed)
    serving, pilots = (
        rng.random((aps, users)) < served,
        Senders.of(rng.geometric(0.5, users), np.ones((1, 0, 0))),
    )
    slots, values = Slots(serving, pilots), rng.random((2, users, 3 * aps))
    assert np.array_equal(slots.outward(slots.inward(values)), values * np.tile(serving.T, 3))
    assert slots.own.sum() == serving.sum()
    pooled = (slots.present @ slots.at_sharers(values)).repeat(slots.users.shape[2], axis=3)
    expected = pilots.shared @ values * np.tile(serving.T, 3)
    np.testing.assert_allclose(slots.outward(pooled), expected)


@pytest.mark.parametrize("served", [0.2, 0.6, 1])
def test_a_crowded_pilot_takes_several_groups(served):
    rng = np.random.default_rng(1)
    arrays = any_network(rng, aps=4, users=9, elements=2) | {"pilot_length": 5}
    arrays["pilot"] = np.array([0, 1, 0, 2, 0, 3, 0, 4, 0])
    assert (
        Slots(np.ones((4, 9), bool), Senders.of(arrays["pilot"], np.ones((1, 0, 0)))).users.shape[2]
        < 5
    )
    assert_both_links(clustered(arrays, served=served), rng)


def test_the_estimator_grows_with_the_served_links():
    def footprint(factor):
        side = [0, 300 * factor**0.5]
        area = dict.fromkeys(("ap_x_m", "ap_y_m", "user_x_m", "user_y_m"), side)
        stats = generate_statistics("book", aps=10 * factor, users=20 * factor, **area)
        return link_of(stats).network.estimator(DOUBLE).footprint

    assert footprint(4) <= 6 * footprint(1)


def test_nmse_counts_the_links_that_are_not_served():
    arrays = any_network(np.random.default_rng(0))
    values = [
        EstimationQuality(System().hardware(ChannelStatistics(**each))).values(np.ones((1, 6)))
        for each in (arrays, clustered(arrays, served=0.1))
    ]
    assert values[0] == values[1]


@pytest.mark.parametrize("size", [1, 2, 7, 16])
def test_inverses_in_single_precision(size):
    roots = np.random.default_rng(size).normal(size=(2, 3, size, size, 2)) @ [1, 1j]
    matrices = roots @ roots.conj().mT + np.eye(size)
    found = inverse(ROUGH(matrices))
    assert found.dtype == np.complex64
    np.testing.assert_allclose(found, np.linalg.inv(matrices), atol=1e-5)


@pytest.mark.filterwarnings("ignore:the noise is .* below the thermal noise")
@pytest.mark.parametrize(("noise_dbm", "precision"), [(-94, ROUGH), (-130, DOUBLE)])
def test_only_a_well_conditioned_surrogate_inverts_in_single_precision(noise_dbm, precision):
    settings = {"aps": 8, "users": 4, "antenna_spread_deg": 2, "noise_dbm": noise_dbm}
    link = link_of(generate_statistics("campus", **settings), LSFD, 1e-3)
    traces = [each.largest_traces()[None] for each in link.network.reflectors]
    assert link.network.estimator(ROUGH)(traces).signal.dtype == precision.real
    phases = np.random.default_rng(0).uniform(-3, 3, (3, 256))
    rough, exact = (link.at(each).values(phases) for each in (Accuracy.SURROGATE, Accuracy.EXACT))
    np.testing.assert_allclose(rough, exact, rtol=0.03)


def test_coarse_lsfd_weights_keep_the_value_and_the_gradient(monkeypatch):
    stats = generate_statistics("campus", aps=12, users=6)
    link = link_of(stats, LSFD, 3e-4)
    points = np.stack([np.arange(256.0) ** 2, solve(stats, decoding="lsfd").phases])
    coarse = AngleObjective.of(link, Accuracy.FAST).values_and_gradients(points)
    monkeypatch.setattr(calibration, "_WEIGHTS_COARSER", 1)
    best = AngleObjective.of(link, Accuracy.FAST).values_and_gradients(points)
    assert (coarse[0] != best[0]).all()
    np.testing.assert_allclose(coarse[0], best[0], rtol=1e-4)
    assert np.linalg.norm(coarse[1] - best[1], axis=1).max() < 0.05 * np.linalg.norm(best[1][0])


class TwoPeaksEach:
    """On each of 10 surfaces, an element has a peak of 1.5 at 0, and one of 0.5 at π."""

    def values(self, points):
        return self.slopes(points)[0]

    def slopes(self, points, sharpness=np.inf):
        values = np.cos(2 * points) + 0.5 * np.cos(points)
        return 100 + values.sum(axis=1), -1j * (2 * np.sin(2 * points) + 0.5 * np.sin(points))


def test_memetic_joins_the_best_surfaces_of_its_members():
    options, rng = SearchOptions(memetic_population=24, generations=30), np.random.default_rng(0)
    search = Memetic(over_phases(TwoPeaksEach(), 20, surfaces=10), options, rng)
    search.start()
    for _ in range(options.generations):
        search.step()
    assert search.values.max() == pytest.approx(130, abs=0.01)
