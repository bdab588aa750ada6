"""A planar array's matrices as real combinations of few plane waves, E_q = Σ_g ρ_qg f_g f_gᴴ.

The DFT's 2n − 1 frequencies along a side of n elements fit any matrix. But elements that are closer
than half a wavelength see only a band of frequencies. Fewer waves, well placed in that band, then
fit as well, and the fourth moments cost the square of their number.
"""

from typing import NamedTuple

import numpy as np

from island_ris.arrays import Array, adjoint
from island_ris.channel.layout import PlanarLayout

# Shares of all frequencies. Finer steps would save less than their trials cost.
_BANDS = tuple(eighths / 8 for eighths in range(1, 8))
_SHORTEST_SIDE = 12  # a shorter one needs nearly all its waves, whatever the band
_FIT = 1e-11  # the relative error that a band may leave; each digit more costs a tenth more time
_GROWTH = 10  # of ρ over the DFT's; larger ones cancel, which costs the moments twice their digits
_ROUNDING = 1e-14  # a smaller relative singular value is noise


class PlaneWaves(NamedTuple):
    """The waves, as rows fᴴ = down ⊗ across, and their coefficients."""

    down: Array
    """(row frequencies, rows)."""
    across: Array
    """(column frequencies, columns)."""
    rho: Array
    """(q, row frequencies, column frequencies)."""


def plane_waves(layout: PlanarLayout, shapes: Array) -> PlaneWaves:
    """Return the waves of the narrowest band that fits all these matrices, (q, L); else the DFT."""
    tables, sides = layout.by_lag(shapes), (layout.rows, layout.columns)
    for band in _BANDS if min(sides) >= _SHORTEST_SIDE else ():
        down, across = (_frequencies(n, band) for n in sides)
        if len(down) * len(across) >= tables[0].size:
            break
        if (rho := _fit(tables, _at_lags(down, sides[0]), _at_lags(across, sides[1]))) is not None:
            return PlaneWaves(_waves(down, sides[0]), _waves(across, sides[1]), rho)
    down, across = (_waves(2 * np.pi * np.fft.fftfreq(2 * n - 1), n) for n in sides)
    rho = np.fft.fft2(np.fft.ifftshift(tables, axes=(1, 2)), norm="forward").real
    return PlaneWaves(down, across, rho)


def _fit(tables: Array, a: Array, b: Array) -> Array | None:
    """Solve tables = A ρ Bᵀ by least squares, or return None if no modest ρ does."""
    (u_a, s_a, vh_a), (u_b, s_b, vh_b) = (np.linalg.svd(x, full_matrices=False) for x in (a, b))
    # The singular values of A ⊗ B. Solving for one side after the other would amplify noise twice.
    singular = np.outer(s_a, s_b)
    inverse = (singular > _ROUNDING * singular.max()) / singular
    rho = (adjoint(vh_a) @ (inverse * (adjoint(u_a) @ tables @ u_b.conj())) @ vh_b.conj()).real
    size, error = np.linalg.norm(tables), np.linalg.norm(a @ rho @ b.T - tables)
    modest = np.linalg.norm(rho) <= _GROWTH * size / np.sqrt(tables[0].size)
    return rho if modest and error <= _FIT * size else None


def _frequencies(points: int, band: float) -> Array:
    """Return the few frequencies whose waves span all others with |ω| ≤ π·band, at a side's lags.

    As for a Gauss rule, they are the eigenvalues of ω in the space that those waves span.
    """
    # Chebyshev's points, twice as many as there are lags, stand for the whole band.
    dense = np.pi * band * np.cos(np.linspace(0, np.pi, 4 * points))
    _, singular, space = np.linalg.svd(_at_lags(dense, points), full_matrices=False)
    space = space[singular > _FIT * singular[0]]
    return np.linalg.eigvalsh(space * dense @ adjoint(space))


def _at_lags(frequencies: Array, points: int) -> Array:
    """Return the entries of each f fᴴ along a side, (lags, frequencies)."""
    entries: Array = np.exp(1j * np.outer(np.arange(1 - points, points), frequencies))
    return entries


def _waves(frequencies: Array, points: int) -> Array:
    """Return each fᴴ along a side, (frequencies, points)."""
    waves: Array = np.exp(-1j * np.outer(frequencies, np.arange(points)))
    return waves
