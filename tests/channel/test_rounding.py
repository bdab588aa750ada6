"""Arrays in single precision keep the fast path, and their values."""

import numpy as np
import pytest

from island_ris import ChannelStatistics, SumThroughput, generate_statistics
from island_ris.links.choice import link_of
from tests import general

SIZES = {"aps": 3, "users": 3, "elements": 20, "pilot_length": 2}


def rounded(arrays, kind):
    names = [name for name in arrays if name.endswith(("correlation", "_los"))]
    return arrays | {name: arrays[name].astype(np.complex64).astype(kind) for name in names}


def structure(stats):
    reflectors = link_of(stats).network.reflectors
    return [(type(r.layout), r.curved, r.paths.shared, r.incident.shared) for r in reflectors]


@pytest.mark.parametrize("kind", [np.complex64, complex])
@pytest.mark.parametrize("changes", [{}, {"correlation": "isotropic", "ris_los_probability": 0}])
def test_single_precision_keeps_the_structure_and_the_values(changes, kind):
    stats = generate_statistics("campus", **SIZES, **changes)
    arrays = {
        n: a
        for n, a in stats.variables().items()
        if n not in ("correlation", "ap_gain", "user_gain")
    }
    arrays = rounded(
        arrays | {n: getattr(stats, n) for n in ("ap_correlation", "user_correlation")}, kind
    )
    loaded, phases = ChannelStatistics(**arrays), np.arange(80.0)
    assert structure(loaded) == structure(stats)
    widened = rounded(arrays, complex)
    np.testing.assert_allclose(
        SumThroughput(loaded).sinr(phases), general.sinr(widened, phases), 1e-6
    )


@pytest.mark.parametrize(("bend", "single"), [(1e-8, False), (1e-5, True)])
def test_a_ray_that_is_bent_by_more_than_its_rounding_stays_bent(bend, single):
    arrays = generate_statistics("campus", **SIZES).variables()
    arrays["user_los"] *= np.exp(1j * bend * (np.arange(20) % 3))
    arrays = rounded(arrays, complex) if single else arrays
    loaded = ChannelStatistics(**arrays)
    assert (loaded.user_los == arrays["user_los"]).all()
    assert all(curved for _, curved, *_ in structure(loaded))
