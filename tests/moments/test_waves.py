"""Dense arrays need fewer plane waves than the DFT has, and lose nothing by that."""

import numpy as np
import pytest

from island_ris import ChannelStatistics, SumThroughput
from island_ris.channel.layout import PlanarLayout
from island_ris.moments.waves import plane_waves
from tests import general
from tests.networks import planar_network


def rays(layout, rng, band, count=5):
    """Return matrices that are sums of plane waves within a band, and some at its very edge."""
    row, column = np.divmod(np.arange(layout.elements), layout.columns)
    down, across = np.pi * band * rng.uniform(-1.2, 1.2, (2, count, 1, 9)).clip(-1, 1)
    responses = np.exp(1j * (row[:, None] * down + column[:, None] * across))
    return responses @ responses.conj().mT


def rebuilt(waves):
    f = np.kron(waves.down, waves.across).conj().T
    return f * waves.rho.reshape(len(waves.rho), 1, -1) @ f.conj().T


@pytest.mark.parametrize(
    ("rows", "columns", "band", "fewer"),
    [
        (12, 12, 0.1, True),
        (13, 20, 0.3, True),
        (20, 17, 0.5, True),
        (16, 16, 0.26, True),
        (16, 16, 0.9, False),
        (12, 13, 1, False),
        (3, 40, 0.2, False),
        (1, 9, 0.2, False),
    ],
)
def test_the_waves_rebuild_the_matrices(rows, columns, band, fewer):
    layout = PlanarLayout(rows, columns)
    matrices = rays(layout, np.random.default_rng(rows), band)
    waves = plane_waves(layout, layout.sample(matrices))
    np.testing.assert_allclose(rebuilt(waves), matrices, rtol=0, atol=1e-9)
    assert (waves.rho[0].size < (2 * rows - 1) * (2 * columns - 1)) == fewer
    assert abs(waves.rho).sum(axis=(1, 2)).max() < 100 * abs(matrices).max()


@pytest.mark.parametrize("strength", [1e-3, 1e-6, 1e-9])
@pytest.mark.parametrize("band", [0.27, 0.4, 1])
def test_faint_rays_outside_the_band_are_kept(strength, band):
    layout, rng = PlanarLayout(14, 14), np.random.default_rng(0)
    matrices = rays(layout, rng, 0.25) + strength * rays(layout, rng, band)
    waves = plane_waves(layout, layout.sample(matrices))
    np.testing.assert_allclose(rebuilt(waves), matrices, rtol=0, atol=1e-9)


@pytest.mark.parametrize(
    ("antennas", "rician", "system"), [(1, 0, {}), (2, 0, {"decoding": "lsfd"}), (1, 3, {})]
)
def test_a_dense_array_has_the_formulas_sinrs_and_their_gradient(antennas, rician, system):
    arrays = planar_network(antennas, rician, 12, 13, 10, spacing_wavelengths=0.125)
    stats, rng = ChannelStatistics(**arrays), np.random.default_rng(1)
    phases, turn = rng.uniform(-3, 3, (2, stats.surfaces * stats.elements))
    f = SumThroughput(stats, **system)
    truth = general.sinr(arrays, phases, np.ones(stats.users), system.get("decoding", "equal"))
    np.testing.assert_allclose(f.sinr(phases), truth, rtol=1e-10)
    slope = (f(phases + 1e-5 * turn) - f(phases - 1e-5 * turn)) / 2e-5
    assert f.value_and_gradient(phases)[1] @ turn == pytest.approx(slope, rel=1e-5)
