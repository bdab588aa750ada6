"""An AP's antennas: a uniform line along y. Offsets, (..., 3), lead from the AP to the far end."""

import numpy as np

from island_ris.arrays import Array, blocks, ratio
from island_ris.scenario.scenario import Scenario

_TAIL = 8.5  # standard deviations, beyond which a Gaussian is below rounding


def antenna_response(scenario: Scenario, offsets: Array) -> Array:
    """Return a_l = exp(j2πd·l·cos ψ·sin φ) toward azimuth φ and elevation ψ, (..., L)."""
    along = ratio(offsets[..., 1], np.linalg.norm(offsets, axis=-1))
    phase = 2 * np.pi * scenario.antenna_spacing_wavelengths * along
    return np.exp(1j * phase[..., None] * np.arange(scenario.antennas))


def antenna_correlation(scenario: Scenario, offsets: Array) -> Array:
    """Return E[a aᴴ] for a Gaussian azimuth around each offset's own, (..., L, L)."""
    antennas, spread = scenario.antennas, np.radians(scenario.antenna_spread_deg)
    step = 2 * np.pi * scenario.antenna_spacing_wavelengths
    # The trapezoid rule is exact to rounding once its grid resolves the fastest harmonic.
    reach = step * (antennas - 1)
    spacing = 2 * np.pi / (spread * (reach + 11 * np.cbrt(reach) + 5) + _TAIL)
    nodes = spacing * np.arange(-int(_TAIL / spacing), int(_TAIL / spacing) + 1)
    weights = np.exp(-(nodes**2) / 2)
    weights /= weights.sum()

    x, y, z = offsets.reshape(-1, 3).T
    azimuth, level = np.arctan2(y, x), np.cos(np.arctan2(z, np.hypot(x, y)))
    lags = np.ones((len(x), antennas), complex)
    for part in blocks(len(x), 2**16 // len(nodes)):
        turn = np.exp(1j * step * level[part, None] * np.sin(azimuth[part, None] + spread * nodes))
        power = np.ones_like(turn)
        for lag in range(1, antennas):
            power *= turn
            lags[part, lag] = power @ weights
    apart = np.subtract.outer(np.arange(antennas), np.arange(antennas))
    matrices = np.concatenate([lags, lags[:, :0:-1].conj()], axis=1)[:, apart]
    return matrices.reshape(*offsets.shape[:-1], antennas, antennas)
