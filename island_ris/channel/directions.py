"""The leading eigenvectors of a correlation matrix, and other matrices in those directions.

On a planar array, reversing the elements conjugates every matrix. With J that reversal,
Q = (I + jJ)/√2 then makes them all real, QᴴRQ = Re R − (Im R) J, which halves the work. Of a
curved ray's matrix only the real part is taken, whose directions hold the ray and its mirror image.
"""

from functools import cached_property

import numpy as np

from island_ris.arrays import Array, adjoint, blocks, hermitian_part, ratio, stream
from island_ris.channel.layout import Layout, PlanarLayout
from island_ris.precision import DOUBLE, Precision

EXACT_UP_TO = 1024
"""The elements of a surface up to which work that grows as N² or N³ takes only seconds."""
_MOST_DIRECTIONS = 512  # of a larger surface: a step of a search costs their cube
_SPARE = 8  # random vectors beyond the rank, with which they surely span the whole range
_BLOCK_ENTRIES = 2**19  # of spectra at a time, so that they stay in the cache


def rank(energies: Array, share: float) -> int:
    """Count the leading energies, which descend, that leave out at most this share."""
    tails = np.cumsum(energies[::-1])
    return max(1, int((tails > share * tails[-1]).sum())) if share else len(energies)


def most_directions(elements: int) -> int:
    """Return how many directions a planar surface keeps at most."""
    return elements if elements <= EXACT_UP_TO else _MOST_DIRECTIONS


def directions_needed(layout: Layout, most_rank: int) -> tuple[int, bool]:
    """Return how many directions `decompose` finds, and whether they hold all the power."""
    count, elements = most_rank + _SPARE, layout.elements
    if not isinstance(layout, PlanarLayout) or elements <= min(2 * count, EXACT_UP_TO):
        return elements, True
    return min(count, _MOST_DIRECTIONS), count <= _MOST_DIRECTIONS


def decompose(layout: Layout, entries: Array, rays: Array | None, most_rank: int) -> list[Array]:
    """Return the energies and vectors of a stored matrix plus Σ h hᴴ over any `rays`.

    A few come from products with random vectors, by the method of Halko, Martinsson and Tropp.
    Where they miss some power, that is one more energy.
    """
    count, complete = directions_needed(layout, most_rank)
    if not isinstance(layout, PlanarLayout):
        values, vectors = np.linalg.eigh(layout.expand(entries))
        return [values[::-1].clip(min=0), vectors[:, ::-1]]
    turned = np.zeros((0, layout.elements)) if rays is None else _from_planar(rays)
    roots = np.vstack([turned.real, turned.imag])
    if count == layout.elements:
        values, vectors = np.linalg.eigh(layout.expand_real(entries) + roots.T @ roots)
        return [values[::-1].clip(min=0), vectors[:, ::-1]]
    rho = layout.spectrum(entries[None])

    def product(rows: Array) -> Array:
        parts = (rows[part] for part in blocks(len(rows), _BLOCK_ENTRIES // rho.size))
        spectra = (rho * layout.transform(_to_planar(each)) for each in parts)
        found = np.vstack([_from_planar(layout.transform_back(each)).real for each in spectra])
        return np.asarray(found + rows @ roots.T @ roots)

    span = stream(0, "directions").standard_normal((count, layout.elements))
    for _ in range(1 if complete else 2):  # a second product favours the strongest directions
        span = np.linalg.qr(product(span).T)[0].T
    values, vectors = np.linalg.eigh(product(span) @ span.T)
    missed = layout.elements * entries[0].real + np.sum(roots**2) - values.sum()
    energies = np.append(values[::-1], [missed] * (not complete))
    return [energies.clip(min=0), span.T @ vectors[:, ::-1]]


class Side:
    """What `decompose` found for the mean matrix of all paths, or of all senders."""

    def __init__(self, layout: Layout, energies: Array, vectors: Array) -> None:
        self._layout, self.energies, self._vectors = layout, energies, vectors
        self._turned = vectors[:, :0]

    def directions(self, count: int) -> Array:
        """Return the leading orthonormal directions, (N, count)."""
        if not isinstance(self._layout, PlanarLayout):
            return self._vectors[:, :count]
        if count > self._turned.shape[1]:
            self._turned = _to_planar(self._vectors[:, :count].T).T
        return self._turned[:, :count]

    @cached_property
    def worst_losses(self) -> Array:
        """The largest share of any element's power that is lost with the last 1, 2, ... of them."""
        elements, found = self._vectors.shape
        powers = abs(self._vectors) ** 2 * self.energies[:found]
        powers = (powers + powers[::-1]) / 2 if isinstance(self._layout, PlanarLayout) else powers
        tails = np.cumsum(powers[:, ::-1], axis=1) + self.energies[found:].sum() / elements
        losses: Array = ratio(tails, tails[:, -1:]).max(axis=0)
        return losses

    def count(self, share: float, *, of_each_element: bool) -> int:
        """Count the directions that miss this share of the whole power, or of each element's."""
        if share and of_each_element:
            return max(1, int((self.worst_losses > share).sum()))
        return min(rank(self.energies, share), self._vectors.shape[1])

    def reaches(self, share: float) -> bool:
        """Whether the directions that were found miss no more than this share."""
        return bool(self.energies[self._vectors.shape[1] :].sum() <= share * self.energies.sum())

    def project(self, entries: Array, count: int, precision: Precision) -> Array:
        """Return stored matrices in those directions, (links, L) -> (links, count, count)."""
        layout, right = self._layout, precision(self.directions(count))
        if not isinstance(layout, PlanarLayout):
            projected = [
                adjoint(right) @ layout.expand(each) @ right for each in precision(entries)
            ]
            return hermitian_part(DOUBLE(np.array(projected)))
        # Seen from the array's centre, each direction has a real spectrum, but for one factor.
        down, across = (np.arange(2 * n) * (n - 1) / n for n in (layout.rows, layout.columns))
        centred = precision(np.exp(0.5j * np.pi * (down[:, None] + across - 0.5)).ravel())
        parts = (right.T[part] for part in blocks(count, _BLOCK_ENTRIES // len(centred)))
        spectra = np.vstack([(layout.transform(each) * centred).real for each in parts])
        projected = [(spectra * rho) @ spectra.T for rho in precision(layout.spectrum(entries))]
        return hermitian_part(DOUBLE(np.array(projected)))


def _to_planar(rows: Array) -> Array:
    """Return Q x for each row."""
    turned: Array = (rows + 1j * rows[:, ::-1]) / 2**0.5
    return turned


def _from_planar(rows: Array) -> Array:
    """Return Qᴴ x for each row."""
    turned: Array = (rows - 1j * rows[:, ::-1]) / 2**0.5
    return turned
