"""The outlines of a scene's buildings, from its heights as seen from straight above."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from island_ris.arrays import Array
from island_ris.files.tables.buildings import HEADINGS
from island_ris.trace.tables import write_table

_MARGIN, _LEAST_MARGIN_M = 0.15, 50.0  # around the nodes: a map shows a tenth of their extent more
_FINEST_M, _MOST_RAYS = 0.5, 2_000_000  # the grid shows an alley, and takes seconds
_WIDEST_M = 150.0  # a rise that is wider than this both ways is a hill
_LOWEST_M = 2.5  # a roof is higher above the ground, and a car is not
_TOLERANCE = 1.5  # steps of the grid, which smooths the stairs that it makes of a slanting wall


def outlines_around(places: Array, heights_at: Callable[[Array, Array], Array]) -> list[Array]:
    """Return the outlines of the buildings and their courtyards near some places, each (n, 2)."""
    from contourpy import contour_generator
    from scipy.ndimage import grey_opening

    margin = max(_MARGIN * np.ptp(places[:, :2], axis=0).max(), _LEAST_MARGIN_M)
    low, high = places[:, :2].min(axis=0) - margin, places[:, :2].max(axis=0) + margin
    step = max(_FINEST_M, np.sqrt(np.prod(high - low) / _MOST_RAYS))
    heights = heights_at(*np.meshgrid(*map(np.arange, low, high, (step, step))))
    # Padded, a slope that rises to the edge is still ground.
    reach = int(_WIDEST_M / step / 2) + 1
    ground = grey_opening(np.pad(heights, reach, "edge"), (2 * reach + 1,) * 2)
    built = np.pad(
        heights - ground[reach:-reach, reach:-reach] > _LOWEST_M, 1
    )  # so that every outline closes
    rings = (_simplified(np.asarray(ring)) for ring in contour_generator(z=built).lines(0.5))
    return [low + step * (ring - 1) for ring in rings if len(ring) >= 3]


def write_outlines(file: Path, outlines: list[Array]) -> None:
    """Write a row for each corner."""
    rows = ([n, f"{x:.1f}", f"{y:.1f}"] for n, ring in enumerate(outlines) for x, y in ring)
    write_table(file, list(HEADINGS.values()), rows)


def _simplified(ring: Array) -> Array:
    """Keep the corners of a closed line, by the method of Douglas and Peucker."""
    points = ring[:-1] @ [1, 1j]
    points = np.roll(points, -abs(points - points.mean()).argmax())  # the farthest is a corner
    points, kept, spans = np.append(points, points[0]), [0], [(0, len(points))]
    while spans:
        start, end = spans.pop()
        offsets, chord = points[start:end] - points[start], points[end] - points[start]
        along = (offsets / chord).real.clip(0, 1) if chord else 0
        if (gaps := abs(offsets - along * chord)).max() > _TOLERANCE:
            kept.append(corner := start + int(gaps.argmax()))
            spans += [(start, corner), (corner, end)]
    return np.column_stack([points.real, points.imag])[sorted(kept)]
