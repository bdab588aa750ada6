"""A surface's response a, and the three models of its correlation E[a aᴴ], lag by lag."""

from collections.abc import Callable

import numpy as np
from scipy import special

from island_ris.arrays import Array, blocks, ratio
from island_ris.channel.layout import PlanarLayout, identity
from island_ris.errors import InputError
from island_ris.scenario.path_loss import wavelength_m
from island_ris.scenario.scenario import Scenario

# Past the first count of terms in the double sum over angles, the inner sum is interpolated. That
# stalls on a very long surface, whose terms are summed up to the second count.
_QUICK_TERMS, _DIRECT_TERMS = 1e7, 2e8
_WIDEST_WAVELENGTHS = 512
_SPLINE_STEP, _SPLINE_DEGREE = 0.25, 9  # good to 1e-11 for a function of bandwidth 1


def surface_response(scenario: Scenario, offsets: Array) -> Array:
    """Return a_n = exp(j2πd(column·cos ψ·sin φ + row·sin ψ)) toward offsets, (links, N).

    A spherical wavefront multiplies that by its `curvature`.
    """
    row, column = np.divmod(np.arange(scenario.elements), scenario.layout.columns)
    _, across, up = ratio(offsets.T, np.linalg.norm(offsets, axis=1))
    path = np.outer(across, column) + np.outer(up, row)
    response: Array = np.exp(2j * np.pi * scenario.spacing_wavelengths * path)
    return response * curvature(scenario, offsets) if scenario.spherical else response


def curvature(scenario: Scenario, offsets: Array) -> Array:
    """Return exp(−j2πx/λ), for the x by which each true path is longer than a plane wave's.

    The offsets, (links, 3), lead from the surface's centre, in a frame whose +x it faces.
    """
    row, column = np.divmod(np.arange(scenario.elements), scenario.layout.columns)
    wavelength = wavelength_m(scenario)
    grid = np.array([0 * row, column - column.mean(), row - row.mean()])
    elements = scenario.spacing_wavelengths * wavelength * grid
    distance, toward = np.linalg.norm(offsets, axis=1, keepdims=True), offsets @ elements
    true = np.sqrt((distance**2 - 2 * toward + (elements**2).sum(axis=0)).clip(min=0))
    turns: Array = np.exp(-2j * np.pi * (true - distance + ratio(toward, distance)) / wavelength)
    return turns


def require_integrable(scenario: Scenario) -> None:
    """Refuse a surface so long that averaging over the scattering would stall."""
    layout = scenario.layout
    width = scenario.spacing_wavelengths * np.hypot(layout.rows, layout.columns - 1)
    terms = (2 * len(_harmonics(scenario, layout)) - 1) ** 2 * layout.columns
    if (
        scenario.correlation == "scattering"
        and terms > _DIRECT_TERMS
        and width > _WIDEST_WAVELENGTHS
    ):
        raise InputError(
            f"elements, columns and spacing_wavelengths give a surface {width:,.0f} wavelengths "
            f"across; the limit for correlation = 'scattering' is {_WIDEST_WAVELENGTHS}"
        )


def correlation_shapes(scenario: Scenario, layout: PlanarLayout, offsets: Array) -> Array:
    """Return E[a aᴴ] toward (links, 3) offsets from the surface: (links, L), or one shared row."""
    if scenario.correlation == "scattering":
        x, y, z = offsets.T
        return _scattering(scenario, layout, np.arctan2(y, x), np.arctan2(z, np.hypot(x, y)))
    return isotropic(scenario) if scenario.correlation == "isotropic" else identity(layout)


def isotropic(scenario: Scenario) -> Array:
    """Return sinc(2·distance/λ), of waves from all directions alike, (1, L)."""
    row, column = scenario.layout.lags
    wavelengths = scenario.spacing_wavelengths * np.hypot(row[:, None], column)
    return np.sinc(2 * wavelengths).reshape(1, -1).astype(complex)


def _scattering(
    scenario: Scenario, layout: PlanarLayout, azimuth: Array, elevation: Array
) -> Array:
    """Average exp(j2πd(column·cos ψ·sin φ + row·sin ψ)) over von Mises φ and Laplace ψ.

    In each angle the integrand is periodic, and its harmonics vanish beyond its largest phase.
    So only that many harmonics of each density matter, and one uniform grid integrates every
    link to rounding, however narrow the densities are.
    """
    row, column = (2 * np.pi * scenario.spacing_wavelengths * lag for lag in layout.lags)
    order = _harmonics(scenario, layout)
    points = 2 * len(order) - 1
    grid = 2 * np.pi * np.arange(points) / points

    def quadrature(centre: Array, harmonics: Array) -> Array:
        return np.fft.irfft(harmonics * np.exp(-1j * np.outer(centre, order)), points)

    kappa = scenario.azimuth_concentration
    laplace_scale = np.radians(scenario.elevation_deviation_deg) / np.sqrt(2)
    over_azimuth = quadrature(azimuth, special.ive(order, kappa) / special.ive(0, kappa))
    over_elevation = quadrature(elevation, 1 / (1 + (laplace_scale * order) ** 2))

    def summed(across: Array) -> Array:
        phase = np.outer(np.sin(grid), across)
        means: Array = over_azimuth @ np.cos(phase) + 1j * (over_azimuth @ np.sin(phase))
        return means

    long = scenario.spacing_wavelengths * layout.columns > _WIDEST_WAVELENGTHS / 4
    direct = points**2 * len(column) <= (_DIRECT_TERMS if long else _QUICK_TERMS)
    azimuth_mean = summed if direct else _interpolated(summed, column.max(), 2**20 // points)
    widest = max(points if direct else 1, len(azimuth))
    along_rows = np.exp(1j * np.outer(row, np.sin(grid)))
    shapes = np.zeros((len(azimuth), len(row), len(column)), complex)
    for part in blocks(points, 2**20 // (len(column) * widest)):
        inner = azimuth_mean(np.outer(np.cos(grid[part]), column).ravel())
        inner = inner.reshape(len(azimuth), -1, len(column)) * over_elevation[:, part, None]
        shapes += along_rows[:, part] @ inner
    return shapes.reshape(len(azimuth), -1)


def _harmonics(scenario: Scenario, layout: PlanarLayout) -> Array:
    """Return the orders of the harmonics that the response has in either angle."""
    row, column = (2 * np.pi * scenario.spacing_wavelengths * lag for lag in layout.lags)
    reach = np.hypot(abs(row).max(), column.max())
    return np.arange(int(reach + 11 * np.cbrt(reach)) + 5)


def _interpolated(
    mean: Callable[[Array], Array], reach: float, block: int
) -> Callable[[Array], Array]:
    """Return a spline through E[exp(j·u·sin φ)] of each link, for |u| up to `reach`."""
    from scipy.interpolate import make_interp_spline

    nodes = _SPLINE_STEP * np.arange(int(reach / _SPLINE_STEP) + 4 * _SPLINE_DEGREE)
    values = np.hstack([mean(nodes[part]) for part in blocks(len(nodes), block)])
    spline: Callable[[Array], Array] = make_interp_spline(
        np.concatenate([-nodes[:0:-1], nodes]),
        np.hstack([values[:, :0:-1].conj(), values]),
        _SPLINE_DEGREE,
        axis=1,
    )
    return spline
