"""How an N×N correlation matrix is stored: entry by entry, or lag by lag.

Either way tr(Φᴴ R Φ R̃) = Re Σ_l multiplicity_l · R_l · conj(R̃_l) · w_l, where the sum runs over
the stored entries and w is the layout's autocorrelation of the reflection coefficients v.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from island_ris.arrays import Array, times

Pullback = Callable[[Array], Array]
"""Maps the gradient of a result to that of its input; for complex z it is ∂/∂Re z + j ∂/∂Im z."""

_FFT_FROM = 16  # elements along a side, past which an FFT beats a product with the DFT's matrix


@dataclass(frozen=True)
class DenseLayout:
    """All N² entries, row by row."""

    elements: int

    @cached_property
    def multiplicity(self) -> Array:
        """How many times each stored entry counts in the trace."""
        return np.ones(self.elements**2)

    @cached_property
    def norm_weights(self) -> Array:
        """How many times each stored entry counts in the Frobenius norm."""
        return self.multiplicity

    @property
    def diagonal(self) -> Array:
        """Where the matrix's diagonal lies among the stored entries."""
        return np.arange(self.elements) * (self.elements + 1)

    def expand(self, entries: Array) -> Array:
        """Return the matrices, (..., L) -> (..., N, N)."""
        return entries.reshape(*entries.shape[:-1], self.elements, self.elements)

    def autocorrelate(self, v: Array) -> tuple[Array, Pullback]:
        """Return w_ab = conj(v_a) v_b, (I, N) -> (I, L), and its pullback."""

        def pullback(d_w: Array) -> Array:
            matrix = self.expand(d_w)
            d_v: Array = (v[:, None] @ matrix)[:, 0] + (matrix.conj() @ v[..., None])[..., 0]
            return d_v

        return (v.conj()[:, :, None] * v[:, None]).reshape(len(v), -1), pullback


@dataclass(frozen=True)
class PlanarLayout:
    """One entry for each lag of a uniform planar array, whose element n is in column n mod columns.

    Row lags run in FFT order over 2·rows places. Column lags run from 0 up; the negative ones
    are their conjugates.
    """

    rows: int
    columns: int

    @classmethod
    def squarest(cls, elements: int) -> Self:
        """Return the array that is as square as N allows, and no higher than it is wide."""
        rows = max(n for n in range(1, math.isqrt(elements) + 1) if elements % n == 0)
        return cls(rows, elements // rows)

    @property
    def elements(self) -> int:
        """N."""
        return self.rows * self.columns

    @cached_property
    def lags(self) -> tuple[Array, Array]:
        """The row lags (2·rows,) and the column lags (columns,)."""
        return np.fft.ifftshift(np.arange(-self.rows, self.rows)), np.arange(self.columns)

    @cached_property
    def multiplicity(self) -> Array:
        """How many times each stored entry counts in the trace."""
        row, column = self.lags
        return np.outer(abs(row) < self.rows, np.where(column > 0, 2.0, 1.0)).ravel()

    @cached_property
    def norm_weights(self) -> Array:
        """How many times each stored entry counts in the Frobenius norm."""
        row, column = self.lags
        pairs: Array = np.outer(self.rows - abs(row), self.columns - column).ravel()
        return pairs * self.multiplicity

    @property
    def diagonal(self) -> Array:
        """Where the matrix's diagonal lies among the stored entries."""
        return np.zeros(self.elements, int)

    def by_lag(self, entries: Array) -> Array:
        """Return all lags, from the lowest up, (..., L) -> (..., 2·rows − 1, 2·columns − 1)."""
        stored = entries.reshape(*entries.shape[:-1], 2 * self.rows, self.columns)
        stored = stored[..., np.arange(1 - self.rows, self.rows), :]
        return np.concatenate([stored[..., ::-1, :0:-1].conj(), stored], axis=-1)

    def expand(self, entries: Array) -> Array:
        """Return the matrices, (..., L) -> (..., N, N)."""
        matrices = self._windows(self.by_lag(entries))[..., ::-1, ::-1].copy()
        return matrices.reshape(*entries.shape[:-1], self.elements, self.elements)

    def expand_real(self, entries: Array) -> Array:
        """Return Re R − (Im R) J for each matrix R, where J reverses the elements."""
        table = self.by_lag(entries)
        real, imaginary = (self._windows(part.copy()) for part in (table.real, table.imag))
        matrices: Array = np.subtract(real[..., ::-1, ::-1], imaginary, order="C")
        return matrices.reshape(*entries.shape[:-1], self.elements, self.elements)

    def _windows(self, table: Array) -> Array:
        """View a table of lags as R J, (..., rows, columns, rows, columns)."""
        return sliding_window_view(table, (self.rows, self.columns), (-2, -1))

    def sample(self, matrices: Array) -> Array:
        """Read one entry for each lag, (..., N, N) -> (..., L); the inverse of `expand`."""
        row, column = self.lags
        row = np.where(abs(row) < self.rows, row, 0)[:, None]
        a, b = row.clip(min=0) * self.columns + column, (-row).clip(min=0) * self.columns
        return matrices[..., a, b].reshape(*matrices.shape[:-2], -1)

    def transform(self, x: Array) -> Array:
        """Return F x, the DFT on twice as many rows and columns, (..., N) -> (..., 4N)."""
        down = fft.fft(x.reshape(*x.shape[:-1], self.rows, self.columns), 2 * self.rows, axis=-2)
        return np.reshape(fft.fft(down, 2 * self.columns), (*x.shape[:-1], 4 * self.elements))

    def transform_back(self, spectra: Array) -> Array:
        """Return Fᴴ times each, which is also the pullback of `transform`."""
        grid = spectra.reshape(*spectra.shape[:-1], 2 * self.rows, 2 * self.columns)
        across = fft.ifft(grid, norm="forward")[..., : self.columns]
        x = fft.ifft(across, axis=-2, norm="forward")[..., : self.rows, :]
        return np.reshape(x, (*spectra.shape[:-1], self.elements))

    def spectrum(self, entries: Array) -> Array:
        """Return the real ρ for which each matrix is Fᴴ diag(ρ) F, (n, L) -> (n, 4N)."""
        lags = (entries * (self.multiplicity > 0)).reshape(-1, 2 * self.rows, self.columns)
        rho = fft.hfft(fft.fft(lags, axis=1), 2 * self.columns) / (4 * self.elements)
        return np.reshape(rho, (len(entries), 4 * self.elements))

    def autocorrelate(self, v: Array) -> tuple[Array, Pullback]:
        """Return w_l = Σ_{a−b=l} conj(v_a) v_b, (I, N) -> (I, L), and its pullback."""
        if self.columns <= _FFT_FROM >= self.rows:
            return self._autocorrelate_by_products(v)
        spectrum, rows, columns = self.transform(v), self.rows, self.columns
        power = (spectrum.real**2 + spectrum.imag**2).reshape(-1, 2 * rows, 2 * columns)

        def pullback(d_w: Array) -> Array:
            d_lags = fft.ifft(d_w.reshape(-1, 2 * rows, columns), axis=1)
            d_lags[..., 0] *= 2  # the real transform takes each other lag twice
            return self.transform_back(
                fft.irfft(d_lags, 2 * columns).reshape(len(v), -1) * spectrum
            )

        across = fft.rfft(power, norm="forward")[..., :columns]
        return np.reshape(fft.fft(across, axis=1, norm="forward"), (len(v), -1)), pullback

    def _autocorrelate_by_products(self, v: Array) -> tuple[Array, Pullback]:
        down, across = _dft(self.rows, v.dtype), _dft(self.columns, v.dtype)
        rows, columns, scale = self.rows, self.columns, 1 / (4 * self.elements)
        spectrum = down[:, :rows] @ times(v.reshape(-1, rows, columns), across[:columns])
        power = spectrum * spectrum.conj()

        def pullback(d_w: Array) -> Array:
            d_lags = d_w.conj().reshape(-1, 2 * rows, columns)
            d_power = times(down @ d_lags, across[:columns]).real
            d_v: Array = down[:rows] @ times(d_power * spectrum.conj(), across[:, :columns])
            return 2 * scale * d_v.conj().reshape(len(v), -1)

        return scale * (down @ times(power, across[:, :columns])).reshape(len(v), -1), pullback


@lru_cache(maxsize=8)
def _dft(points: int, dtype: np.dtype[Any]) -> Array:
    """Return the symmetric DFT matrix for twice as many points."""
    index = np.arange(2 * points)
    matrix: Array = np.exp(-1j * np.pi / points * (np.outer(index, index) % (2 * points)))
    return matrix.astype(dtype)


Layout = DenseLayout | PlanarLayout


def identity(layout: Layout) -> Array:
    """Return the stored entries of I, (1, L)."""
    entries = np.zeros((1, len(layout.multiplicity)), complex)
    entries[0, layout.diagonal] = 1
    return entries
