"""The correlation matrices of one side of the surface, stored compactly."""

from dataclasses import dataclass

import numpy as np

from island_ris.arrays import Array, ratio
from island_ris.channel.layout import DenseLayout, Layout, PlanarLayout
from island_ris.channel.rounding import IN_DOUBLE


@dataclass(frozen=True)
class Correlations:
    """Link i has the matrix gain[i] · layout.expand(shapes[i]).

    A shape has trace N, or is zero. One row of shapes stands for a matrix that all links share.
    """

    layout: Layout
    gain: Array
    shapes: Array
    waves: int | None = None
    """How many plane waves make up all the matrices, where they are known to be so made."""

    @property
    def shared(self) -> bool:
        """Whether all links have the same matrix but for its gain."""
        return len(self.shapes) == 1

    def link_shapes(self) -> Array:
        """Return each link's shape, (links, L)."""
        return np.broadcast_to(self.shapes, (len(self.gain), self.shapes.shape[1]))

    def entries(self) -> Array:
        """Return the stored entries with their gains, (links, L)."""
        entries: Array = self.gain[:, None] * self.shapes
        return entries

    def dense(self) -> Array:
        """Return the matrices with their gains, (links, N, N)."""
        return self.layout.expand(self.entries())

    def densely(self) -> "Correlations":
        """Return the same matrices, stored entry by entry."""
        shapes = self.layout.expand(self.shapes).reshape(len(self.shapes), -1)
        return Correlations(DenseLayout(self.layout.elements), self.gain, shapes)

    def diagonals(self) -> Array:
        """Return the diagonals of the matrices, (links, N)."""
        return self.entries()[:, self.layout.diagonal].real


def compress(
    ap: Array, user: Array, rounding: float = IN_DOUBLE
) -> tuple[Correlations, Correlations]:
    """Find the structure of two Hermitian (links, N, N) stacks: a planar array, a shared matrix."""
    gains = [np.einsum("inn->i", stack).real / stack.shape[1] for stack in (ap, user)]
    shapes = [
        _distinct(ratio(stack, gain[:, None, None]), gain, rounding)
        for stack, gain in zip((ap, user), gains, strict=True)
    ]
    planar = _planar_layout([*shapes[0], *shapes[1]], rounding)
    ap_side, user_side = (
        Correlations(planar, gain, planar.sample(shape))
        if planar
        else Correlations(DenseLayout(ap.shape[1]), gain, shape.reshape(len(shape), -1))
        for gain, shape in zip(gains, shapes, strict=True)
    )
    return ap_side, user_side


def in_layout(layout: Layout, matrix: Array, rounding: float = IN_DOUBLE) -> Correlations:
    """Store one Hermitian matrix in this layout if it fits, and else entry by entry."""
    gain = np.array([matrix.trace().real / len(matrix)])
    shape = ratio(matrix[None], gain)
    if isinstance(layout, PlanarLayout) and _same(
        layout.expand(lags := layout.sample(shape)), shape, rounding
    ):
        return Correlations(layout, gain, lags)
    return Correlations(DenseLayout(len(matrix)), gain, shape.reshape(1, -1))


def _same(first: Array, second: Array, rounding: float) -> bool:
    return bool(abs(first - second).max() <= rounding)


def _distinct(shapes: Array, gain: Array, rounding: float) -> Array:
    """Return one shape alone if it serves every link that has a gain."""
    strongest = shapes[gain.argmax()]
    if all(_same(shapes[link], strongest, rounding) for link in np.flatnonzero(gain)):
        return np.array([strongest])
    return shapes


def _planar_layout(shapes: list[Array], rounding: float) -> PlanarLayout | None:
    """Return the squarest array on which every matrix depends on the lag alone."""
    elements = len(shapes[0])
    widths = [columns for columns in range(elements, 0, -1) if elements % columns == 0]
    for columns in sorted(widths, key=lambda width: width + elements // width):
        layout = PlanarLayout(elements // columns, columns)
        if all(_same(layout.expand(layout.sample(shape)), shape, rounding) for shape in shapes):
            return layout
    return None
