"""An AP's antennas: a uniform line along y. Offsets, (..., 3), lead from the AP to the far end."""

import numpy as np
from scipy import special

from island_ris.arrays import Array, blocks, ratio
from island_ris.scenario.scenario import Scenario

_TAIL = 8.5  # standard deviations, beyond which a Gaussian is below rounding
_BLOCK_NUMBERS = 2**16  # worked on at once, so that they stay in the cache


def antenna_response(scenario: Scenario, offsets: Array) -> Array:
    """Return a_l = exp(j2πd·l·cos ψ·sin φ) toward azimuth φ and elevation ψ, (..., L)."""
    along = ratio(offsets[..., 1], np.linalg.norm(offsets, axis=-1))
    phase = 2 * np.pi * scenario.antenna_spacing_wavelengths * along
    return np.exp(1j * phase[..., None] * np.arange(scenario.antennas))


def antenna_correlation(scenario: Scenario, offsets: Array) -> Array:
    """Return E[a aᴴ] for Gaussian angles around each offset's own, (..., L, L)."""
    antennas = scenario.antennas
    x, y, z = offsets.reshape(-1, 3).T
    mean = _over_both_angles if scenario.antenna_elevation_spread_deg else _over_azimuth
    lags = mean(scenario, np.arctan2(y, x), np.arctan2(z, np.hypot(x, y)))
    apart = np.subtract.outer(np.arange(antennas), np.arange(antennas))
    matrices = np.concatenate([lags, lags[:, :0:-1].conj()], axis=1)[:, apart]
    return matrices.reshape(*offsets.shape[:-1], antennas, antennas)


def _over_azimuth(scenario: Scenario, azimuth: Array, elevation: Array) -> Array:
    """Return E[a_l] for each link and lag l, (links, L), at a fixed elevation."""
    antennas, spread = scenario.antennas, np.radians(scenario.antenna_spread_deg)
    step = 2 * np.pi * scenario.antenna_spacing_wavelengths
    # The trapezoid rule is exact to rounding once its grid resolves the fastest harmonic.
    spacing = 2 * np.pi / (spread * _highest_harmonic(step * (antennas - 1)) + _TAIL)
    nodes = spacing * np.arange(-int(_TAIL / spacing), int(_TAIL / spacing) + 1)
    weights = np.exp(-(nodes**2) / 2)
    weights /= weights.sum()

    level, lags = np.cos(elevation), np.ones((len(azimuth), antennas), complex)
    for part in blocks(len(azimuth), _BLOCK_NUMBERS // len(nodes)):
        turn = np.exp(1j * step * level[part, None] * np.sin(azimuth[part, None] + spread * nodes))
        power = np.ones_like(turn)
        for lag in range(1, antennas):
            power *= turn
            lags[part, lag] = power @ weights
    return lags


def _over_both_angles(scenario: Scenario, azimuth: Array, elevation: Array) -> Array:
    """Return E[a_l] for each link and lag l, (links, L), from the harmonics of both angles.

    As 2 sin φ cos ψ = sin(φ + ψ) + sin(φ − ψ), the Jacobi–Anger expansion of each term gives

        exp(jr sin φ cos ψ) = Σ_{p + q even} J_{(p+q)/2}(r/2) J_{(p−q)/2}(r/2) e^{jpφ} e^{jqψ}

    and a Gaussian angle of deviation σ damps its harmonic p by exp(−p²σ²/2).
    """
    step = 2 * np.pi * scenario.antenna_spacing_wavelengths
    highest = _highest_harmonic(step * (scenario.antennas - 1))

    def orders(spread: float) -> Array:
        last = int(highest if spread * highest < _TAIL else _TAIL / spread)
        return np.arange(-last, last + 1)

    def harmonics(angle: Array, order: Array, spread: float) -> Array:
        means: Array = np.exp(1j * np.outer(angle, order) - (order * spread) ** 2 / 2)
        return means

    sideways = np.radians(scenario.antenna_spread_deg)
    upward = np.radians(scenario.antenna_elevation_spread_deg)
    p, q = orders(sideways), orders(upward)
    plus, minus, top = np.add.outer(p, q), np.subtract.outer(p, q), p[-1] + q[-1]
    lags = np.ones((len(azimuth), scenario.antennas), complex)
    for part in blocks(len(azimuth), _BLOCK_NUMBERS // max(len(p), len(q))):
        over_p = harmonics(azimuth[part], p, sideways)
        over_q = harmonics(elevation[part], q, upward)
        for lag in range(1, scenario.antennas):
            bessel = special.jv(np.arange(-top, top + 1) // 2, step * lag / 2)
            coefficients = bessel[top + plus] * bessel[top + minus] * (plus % 2 == 0)
            lags[part, lag] = ((over_p @ coefficients) * over_q).sum(axis=1)
    return lags


def _highest_harmonic(reach: float) -> float:
    """Return the order beyond which the harmonics of exp(j·reach·sin φ) are below rounding."""
    return float(reach + 11 * np.cbrt(reach) + 5)
