"""The exact fourth moments on a planar array, in the angular domain.

A matrix that depends on the lag alone is a real combination of G < 4N plane waves,
E_q = Σ_g ρ_qg f_g f_gᴴ (`waves.py`). With Ŷ = Fᴴ Y F, the four-dimensional Fourier transform of Y,

    tr(E_p Y′ E_q Y) = Σ_g Σ_h ρ_pg ρ_qh Ŷ′_gh conj(Ŷ_gh)

So a sender costs about N² for each basis matrix, where products of matrices cost N³ for each AP.
"""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from island_ris.arrays import Array, blocks, hermitian_part, outer, times
from island_ris.channel.layout import PlanarLayout
from island_ris.moments.subspaces import UNTRUNCATED, Subspaces
from island_ris.moments.terms import (
    BySender,
    Moments,
    PathPairs,
    QuadraticForm,
    TermGradients,
    from_grams,
    pull_grams,
)
from island_ris.moments.traces import Traces
from island_ris.moments.waves import plane_waves
from island_ris.precision import flat, mix

_BLOCK_ENTRIES = 2**19  # of Ŷ at a time: larger blocks save calls, and fall out of the cache
_BATCH = 4  # frequencies for each pass over the Z_i: more save passes, and cost memory


class SpectralTerms:
    """T2 + T3 − T5 with no approximation. `real` says that the weights will be real."""

    def __init__(self, spaces: Subspaces, *, real: bool) -> None:
        reflector = spaces.reflector
        layout = reflector.layout
        assert isinstance(layout, PlanarLayout)
        self._senders, self._before, self._real = reflector.senders, reflector.before, real
        self._incident = _by_column(layout, reflector.incident.entries())
        self._mixing, shapes = spaces.basis(UNTRUNCATED.basis)
        self._pairs = PathPairs(self._mixing, reflector.parts)
        self._los_traces = reflector.incident_los and Traces(reflector, None, shapes, los=True)
        self._down, self._across, self._rho = plane_waves(layout, shapes)
        entries = len(self._incident) * self._rho[0].size  # of all Ŷ_i, in one row
        self._blocks = blocks(len(self._across), _BLOCK_ENTRIES // entries)
        self.footprint = self._incident.nbytes

    def __call__(self, v: Array, powers: Array, traces: Array) -> Moments:
        senders, sets = self._senders, [powers] if len(v) == 1 else list(powers[:, None])
        own, grams = map(np.concatenate, zip(*map(self._grams, v, sets), strict=True))
        if self._los_traces:  # b_i b_iᵀ leaves the local terms, and as T5 the coherent one
            b, pull_b = self._los_traces(v)
            b_outer = flat(outer(b))
            of_los = senders.pool(b_outer, powers).reshape(own.shape)
            own, grams = own - of_los, grams - of_los

        def pullback(d_grams: Array, d_local: Array) -> TermGradients:
            d_own = self._pairs.pullback(d_local)
            each_vector = map(self._pull_grams, v, powers, d_own, d_grams)
            d_v, d_powers = (np.array(each) for each in zip(*each_vector, strict=True))
            if self._los_traces:
                d_outer, d_los_powers = senders.unpool(flat(d_own + d_grams.real), b_outer, powers)
                d_v -= pull_b(2 * np.vecdot(d_outer.reshape(*b.shape, -1), b[:, :, None]))
                d_powers -= d_los_powers
            return TermGradients(d_v, d_powers)

        return from_grams(QuadraticForm(self._mixing, grams), self._pairs(own), senders, pullback)

    def by_sender(self, v: Array, traces: Array, weights: Array, d_local: Array) -> BySender:
        """Return T2 + T3 − T5 for each sender's channel, from one pass over Ŷ."""
        senders, value = self._senders, np.zeros(traces.shape[:2])
        d_grams = pull_grams(np.ones(traces.shape[:2]), times(weights, self._mixing), senders)
        d_own = self._pairs.pullback(d_local)
        for row, vector in enumerate(v):
            for frequency, block, spectra, right in self._transformed(vector):
                left = self._rho[:, frequency, block].T
                d_product, d_squares = (times(left @ d[row], right) for d in (d_grams, d_own))
                value[row] += self._pull_products(d_product, d_squares, spectra)[2]
        if self._los_traces:
            b_outer = flat(outer(self._los_traces(v)[0]))
            value -= np.vecdot(flat(d_own + d_grams.real)[:, senders.pilot], b_outer)
        return BySender(value, lambda powers: self(v, powers, traces))

    def _transformed(self, v: Array) -> Iterator[tuple[int, slice, Array, Array]]:
        """Yield some rows of every Ŷ_i at a time, with their two frequencies and ρ's columns.

        Y = Z ∘ v vᴴ has four axes: a row and a column of the array on its left, and on its right.
        Each step transforms one. Ŷ is Hermitian, so only the columns from the rows' own first
        frequency on are made, (K, rows, ·). In ρ, those that stand for two count twice.
        """
        count, columns, rows, _ = self._incident.shape
        grid = (self._before.T @ v).reshape(count, 1, rows, columns)
        turned = self._down * np.moveaxis(grid, 3, 1)  # v on the left goes into the first step
        batches = (turned[:, :, each] @ self._incident for each in blocks(len(self._down), _BATCH))
        for frequency, left_rows in enumerate(x for xs in batches for x in np.moveaxis(xs, 2, 0)):
            left_rows = left_rows.reshape(count, columns, columns, rows).mT
            reflected = np.multiply(left_rows, grid.conj(), order="C")  # v on the right
            right_rows = self._down[frequency:].conj() @ reflected
            right_columns = times(right_rows, self._across.conj().T).reshape(count, columns, -1)
            rho = self._rho[:, frequency:].copy()
            rho[:, 1:] *= 2
            for block in self._blocks:
                spectra = self._across[block] @ right_columns
                yield frequency, block, spectra, rho.reshape(len(rho), -1)

    def _pull_transform(self, frequency: int, block: slice, d_spectra: Array) -> Array:
        """Undo its steps as far as `reflected`, (K, columns, N), with the right side by column."""
        count, columns, _, _ = self._incident.shape
        d_right_columns = self._across[block].conj().T @ d_spectra
        d_right_columns = d_right_columns.reshape(count * columns, -1, len(self._across))
        d_right_rows = times(d_right_columns, self._across)
        d_reflected: Array = self._down[frequency:].T @ d_right_rows
        return d_reflected.mT.reshape(count, columns, -1)

    def _grams(self, v: Array, powers: Array) -> tuple[Array, Array]:
        """Return Σ_{i∈P} η_i tr(E_p Y_i E_q Y_i) and T2's Gram matrices, (rows of η, P, q, q)."""
        members, size = self._senders.members, len(self._rho)
        own, real, imaginary = np.zeros((3, len(powers), len(members), size, size))
        sent = members * powers[:, None]
        sending = sent.any(axis=2)  # where each one sends alone, that is one pilot in a row
        for frequency, block, spectra, right in self._transformed(v):
            left = self._rho[:, frequency, block]
            squares = mix(sent[sending], spectra.real**2 + spectra.imag**2)
            own[sending] += left @ times(squares, right.T)
            on_pilot = mix(members, spectra)
            for row, everyone in enumerate(mix(powers, spectra)):
                product = on_pilot * everyone.conj()
                real[row] += left @ times(product.real.copy(), right.T)
                if not self._real:
                    imaginary[row] += left @ times(product.imag.copy(), right.T)
        return hermitian_part(own), hermitian_part(real if self._real else real + 1j * imaginary)

    def _pull_grams(
        self, v: Array, powers: Array, d_own: Array, d_grams: Array
    ) -> tuple[Array, Array]:
        """Return the gradients of one vector v and of its powers. Ŷ is made again, not kept."""
        senders, (count, columns, rows, size) = self._senders, self._incident.shape
        d_outer, d_powers = np.zeros((len(v), columns, rows, size), complex), np.zeros(count)
        for frequency, block, spectra, right in self._transformed(v):
            # Back through the products Ŷ′ conj(Ŷ) of T2, and |Ŷ_i|² of the local terms.
            left = self._rho[:, frequency, block].T
            d_product, d_squares = (times(left @ d, right) for d in (d_grams, d_own))
            d_everyone, d_each, by_sender = self._pull_products(d_product, d_squares, spectra)
            d_spectra = (d_product * mix(powers[None], spectra))[senders.pilot]
            d_spectra += powers[:, None, None] * (d_everyone + 2 * d_each)
            d_powers += by_sender

            # Back through the transform, and through Y_i = Z_i ∘ v vᴴ to each face's v vᴴ.
            d_reflected = self._pull_transform(frequency, block, d_spectra).conj()
            for before, total in zip(self._before, d_outer, strict=True):
                own = d_reflected * before[:, None, None]
                sums = np.einsum("kcrn,kcn->crn", self._incident, own).conj()
                total += self._down[frequency].conj()[:, None] * sums
        by_row = d_outer.reshape(-1, columns, rows, columns, rows).transpose(0, 2, 1, 4, 3)
        by_row = by_row.reshape(-1, size, size)
        return (by_row @ v[..., None])[..., 0] + (v[:, None] @ by_row.conj())[:, 0], d_powers

    def _pull_products(
        self, d_product: Array, d_squares: Array, spectra: Array
    ) -> tuple[Array, Array, Array]:
        """Go back through each pilot's Ŷ′ conj(Ŷ) and Σ_{i∈P} η_i |Ŷ_i|².

        Return the gradient of Ŷ = Σ_i η_i Ŷ_i, half that of each Ŷ_i in its square, and that of η.
        """
        d_everyone = (d_product.conj() * mix(self._senders.members, spectra)).sum(axis=0)
        d_each = d_squares[self._senders.pilot] * spectra
        return d_everyone, d_each, np.vecdot(flat(spectra), flat(d_everyone + d_each))


def _by_column(layout: PlanarLayout, entries: Array) -> Array:
    """Return the matrices with their elements in the order of columns, (K, columns, rows, N).

    Each column's block is the last one's, shifted. So all are views of one strip, which stays in
    the cache where the whole matrices would not.
    """
    rows = np.arange(layout.rows)
    strip = layout.by_lag(entries)[:, rows[:, None] - rows + layout.rows - 1, ::-1].mT
    strip = np.ascontiguousarray(strip).reshape(len(entries), layout.rows, -1)
    return sliding_window_view(strip, layout.elements, 2)[:, :, :: -layout.rows].swapaxes(1, 2)
