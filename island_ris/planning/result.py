"""What `place` found, as an object and as tables."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from island_ris.arrays import Array
from island_ris.report.tables import interval, printable, rounded, table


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

    def cells(self, name: str) -> list[str]:
        """Return a row of a table."""
        difference = interval(self.difference, self.difference_low, self.difference_high, 2)
        gain = interval(self.gain, self.gain_low, self.gain_high, 1)
        return [name, rounded(self.mean, 2), difference, gain]


@dataclass(frozen=True)
class Placement:
    """What `place` found. Surfaces count from 0 in the study's list, as in `use_surfaces`."""

    chosen: list[int]
    """In ascending order."""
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
        header = ["mean", "difference [95%]", "gain, % [95%]"]
        steps = [step.cells(f"+ {step.surfaces[-1]}") for step in self.steps[1:]]
        steps = [self.steps[0].cells("none"), *steps, self.total.cells("all, over none")]
        parts = [
            printable(f"use_surfaces = {self.chosen}, for {self.design}"),
            f"The {self.objective} objective in {self.unit}, on {self.realizations} realizations "
            f"that did not choose:\n{table(['surfaces', *header], steps)}",
        ]
        if rows := [each.cells(str(each.surfaces)) for each in self.runners_up]:
            parts.append(f"Beside the choice:\n{table(['runner-up', *header], rows)}")
        return "\n\n".join(parts)
