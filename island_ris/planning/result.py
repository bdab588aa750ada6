"""What `place` found, as an object and as tables."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from island_ris.arrays import Array
from island_ris.report.tables import column, intervals, printable, table


@dataclass(frozen=True)
class Contender:
    """Some surfaces beside others, on realizations that did not choose them.

    Intervals are paired 95% bootstraps, as in `summary`, and need two realizations.
    """

    surfaces: list[int]
    mean: float
    """Of the objective."""
    difference: float | None = None
    difference_low: float | None = None
    difference_high: float | None = None
    gain: float | None = None
    """In percent. A gain over nothing is undefined."""
    gain_low: float | None = None
    gain_high: float | None = None

    @classmethod
    def of(cls, surfaces: Sequence[int], values: Array, base: Array | None) -> Self:
        """Compare each realization's objective with that of the `base`."""
        from island_ris.report.summary import comparison  # which imports xarray

        figures = {} if base is None else comparison(values, base)
        figures.pop("gain_at_median", None)
        return cls(list(surfaces), float(values.mean()), **figures)


def _table(first: str, names: list[str], rows: list[Contender]) -> str:
    means = [row.mean for row in rows]
    columns = (
        map(column(means, 2), means),
        intervals([(row.difference, row.difference_low, row.difference_high) for row in rows], 2),
        intervals([(row.gain, row.gain_low, row.gain_high) for row in rows], 1),
    )
    lines = [list(line) for line in zip(names, *columns, strict=True)]
    return table([first, "mean", "difference [95%]", "gain, % [95%]"], lines)


@dataclass(frozen=True)
class Placement:
    """What `place` found. Surfaces count from 0 in the study's list, as in `use_surfaces`."""

    chosen: list[int]
    """In ascending order."""
    positions: list[list[float]]
    """Their x, y and z, in metres."""
    steps: list[Contender]
    """No surface, and then one more in each, beside the step before."""
    total: Contender
    """The choice beside no surface."""
    runners_up: list[Contender]
    """The next best choices on the drops that chose, each beside the choice."""
    design: str
    objective: str
    unit: str
    realizations: int
    """Those behind the figures: the study's own."""
    study_file: str | None = None
    """The study that runs the choice, if one was written."""

    def __str__(self) -> str:
        names = ["none", *(f"+ {step.surfaces[-1]}" for step in self.steps[1:]), "all, over none"]
        places = (
            f"\n  {number} stands at x = {x:.1f}, y = {y:.1f}, z = {z:.1f} m"
            for number, (x, y, z) in zip(self.chosen, self.positions, strict=True)
        )
        parts = [
            printable(f"use_surfaces = {self.chosen}, for {self.design}") + "".join(places),
            f"The {self.objective} objective in {self.unit}, on {self.realizations} "
            f"realization{'s' * (self.realizations > 1)} "
            f"that did not choose:\n{_table('surfaces', names, [*self.steps, self.total])}",
        ]
        if names := [str(each.surfaces) for each in self.runners_up]:
            parts.append(f"Beside the choice:\n{_table('runner-up', names, self.runners_up)}")
        return "\n\n".join(parts)
