"""The three models of E[a aᴴ], the correlation of the array response, lag by lag."""

import numpy as np
from scipy import special

from island_ris.arrays import Array, blocks
from island_ris.channel.layout import PlanarLayout
from island_ris.channel.scenario import Scenario


def correlation_shapes(scenario: Scenario, layout: PlanarLayout, offsets: Array) -> Array:
    """Return E[a aᴴ] toward (links, 3) offsets from the surface: (links, L), or one shared row."""
    if scenario.correlation == "scattering":
        x, y, z = offsets.T
        return _scattering(scenario, layout, np.arctan2(y, x), np.arctan2(z, np.hypot(x, y)))
    row, column = layout.lags
    wavelengths = scenario.spacing_wavelengths * np.hypot(row[:, None], column)
    shape = np.sinc(2 * wavelengths) if scenario.correlation == "isotropic" else wavelengths == 0
    return shape.reshape(1, -1).astype(complex)


def _scattering(
    scenario: Scenario, layout: PlanarLayout, azimuth: Array, elevation: Array
) -> Array:
    """Average exp(j2πd(column·cos ψ·sin φ + row·sin ψ)) over von Mises φ and Laplace ψ.

    In each angle the integrand is periodic, and its harmonics vanish beyond its largest phase.
    So only that many harmonics of each density matter, and one uniform grid integrates every
    link to rounding, however narrow the densities are.
    """
    row, column = (2 * np.pi * scenario.spacing_wavelengths * lag for lag in layout.lags)
    reach = np.hypot(abs(row).max(), column.max())
    order = np.arange(int(reach + 11 * np.cbrt(reach)) + 5)
    points = 2 * len(order) - 1
    grid = 2 * np.pi * np.arange(points) / points

    def quadrature(centre: Array, harmonics: Array) -> Array:
        return np.fft.irfft(harmonics * np.exp(-1j * np.outer(centre, order)), points)

    kappa = scenario.azimuth_concentration
    laplace_scale = np.radians(scenario.elevation_deviation_deg) / np.sqrt(2)
    over_azimuth = quadrature(azimuth, special.ive(order, kappa) / special.ive(0, kappa))
    over_elevation = quadrature(elevation, 1 / (1 + (laplace_scale * order) ** 2))

    along_rows = np.exp(1j * np.outer(row, np.sin(grid)))
    shapes = np.zeros((len(azimuth), len(row), len(column)), complex)
    for part in blocks(points, 2**20 // (len(column) * max(points, len(azimuth)))):
        phase = np.outer(np.sin(grid), np.outer(np.cos(grid[part]), column))
        inner = over_azimuth @ np.cos(phase) + 1j * (over_azimuth @ np.sin(phase))
        inner = inner.reshape(len(azimuth), -1, len(column)) * over_elevation[:, part, None]
        shapes += along_rows[:, part] @ inner
    return shapes.reshape(len(azimuth), -1)
