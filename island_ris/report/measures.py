"""What tables and figures can show of a design, and how sure its value is."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from island_ris.arrays import Array, blocks, stream
from island_ris.errors import InputError, suggestion
from island_ris.report.cases import objective_of, source, values
from island_ris.report.names import renamed
from island_ris.report.units import unit_of, worded

_RESAMPLES, _VALUES_AT_ONCE = 4000, 2**18
_OBJECTIVES = {
    "sum": "sum throughput",
    "proportional": "proportional objective",
    "max-min": "max-min objective",
}


@dataclass(frozen=True)
class Measure:
    """A variable, and one figure of it: its mean, or a percentile of all its samples."""

    name: str
    variable: str
    noun: str
    is_throughput: bool = True
    percentile: float | None = None
    own_unit: str = ""
    is_cost: bool = False
    """Whether less is better."""

    def samples(self, case: xr.Dataset, design: str) -> xr.DataArray:
        """Return a design's values, realizations first."""
        if self.name == "weakest" and "user_throughput" in case:  # the user may have chosen users
            return values(case, "user_throughput", design).min("user")
        if self.name == "mean-user":
            return values(case, self.variable, design).mean("user")
        found = values(case, self.variable, design)
        if self.own_unit and found.isnull().any():
            raise InputError(
                f"{source(case)}: lacks the {self.noun} of {design}, since its statistics have no "
                "noise_dbm, or an earlier release computed it"
            )
        return found

    def centre(self, samples: Array) -> float:
        """Return the one figure."""
        return float(self._centres(samples[None])[0])

    def _centres(self, sets: Array) -> Array:
        rows, percentile = sets.reshape(len(sets), -1), self.percentile
        return np.asarray(
            rows.mean(1) if percentile is None else np.percentile(rows, percentile, 1)
        )

    def resampled(self, samples: Array) -> Array:
        """Bootstrap that figure over whole realizations. Samples of one length get the same draws.

        Importing scipy.stats for this would cost rank 0 some 40 MB.
        """
        rng, count = stream(0, "bootstrap"), len(samples)
        parts = blocks(_RESAMPLES, _VALUES_AT_ONCE // max(1, samples.size))
        draws = (rng.integers(count, size=(part.stop - part.start, count)) for part in parts)
        return np.concatenate([self._centres(samples[draw]) for draw in draws])

    def estimate(self, case: xr.Dataset, design: str) -> tuple[float, float, float, int]:
        """Return the figure, the ends of its 95% interval, and the count of realizations.

        The interval is Student's for a mean, and the bootstrap's for a percentile. No measure is
        negative, so it stops at 0.
        """
        from scipy.special import stdtrit

        samples = self.samples(case, design).to_numpy()
        centre, count = self.centre(samples), len(samples)
        if count < 2:
            return centre, np.nan, np.nan, count
        if self.percentile is not None:
            low, high = np.percentile(self.resampled(samples), [2.5, 97.5])
            return centre, low, high, count
        reach = float(stdtrit(count - 1, 0.975) * samples.std(ddof=1) / np.sqrt(count))
        return centre, max(0.0, centre - reach), centre + reach, count

    def called(self, cases: Sequence[xr.Dataset]) -> str:
        """Return the noun. The objective has its own name, if the cases share it."""
        noun = self.noun
        if self.name == "objective" and len(aims := set(map(objective_of, cases))) == 1:
            noun = _OBJECTIVES.get(aims.pop(), noun)
        return renamed(cases[0], self.name, default=worded(noun, cases[0]))

    def unit(self, case: xr.Dataset) -> str:
        """Return the unit, if the measure has one."""
        return unit_of(case) if self.is_throughput else self.own_unit

    def axis(self, cases: Sequence[xr.Dataset], *, centre: bool = False) -> str:
        """Return the label of an axis of the samples, or of their one figure."""
        text, unit = self.called(cases), self.unit(cases[0])
        text = "mean " * (centre and self.percentile is None and "mean" not in text) + text
        usual = text[:1].upper() + text[1:] + (f" ({unit})" if unit else "")
        return renamed(cases[0], self.name, default=usual)


SUM = Measure("sum", "sum_throughput", "sum throughput")
OBJECTIVE = Measure("objective", "objective", "objective")
WEAKEST = Measure("weakest", "weakest_throughput", "weakest user's throughput")
LIKELY = Measure("likely", "user_throughput", "95%-likely user throughput", percentile=5)
EVALUATIONS = Measure(
    "evaluations", "evaluations", "evaluations", is_throughput=False, is_cost=True
)
MEAN_USER = Measure("mean-user", "user_throughput", "mean user throughput")
_OF_WATTS = (
    Measure("power", "power_w", "power consumed", False, own_unit="W", is_cost=True),
    Measure(
        "energy-efficiency", "energy_efficiency", "energy efficiency", False, own_unit="Mbit/J"
    ),
)
MEASURES = {
    each.name: each
    for each in (SUM, OBJECTIVE, WEAKEST, LIKELY, MEAN_USER, EVALUATIONS, *_OF_WATTS)
}
_SYNONYMS = {
    "min": "weakest",
    "95": "likely",
    "95-likely": "likely",
    "power-w": "power",
    "mean": "mean-user",
}


def measure_named(text: str) -> Measure:
    """Return a measure. `sum_throughput`, `weakest-user` and `95%-likely` are understood too."""
    words = str(text).lower().replace("%", "").replace("_", " ").replace("-", " ").split()
    name = "-".join(word for word in words if word not in ("throughput", "rate", "user"))
    if (name := _SYNONYMS.get(name, name)) not in MEASURES:
        raise InputError(f"unknown measure {text!r}; {suggestion(name, MEASURES)}")
    return MEASURES[name]
