"""The SINRs of one design on very large surfaces, from as many random probes as they need.

The values are those of the mean of all probes' terms. Each probe gives SINRs of its own too, and
their spread tells the standard error.
"""

from itertools import count
from typing import NamedTuple, cast

import numpy as np

from island_ris.arrays import Array, ratio
from island_ris.links.maximum_ratio.closed_form import ClosedForm, frozen
from island_ris.links.maximum_ratio.surfaces import SurfaceTerms
from island_ris.moments.frozen import FrozenTerms

_ELEMENTS_PER_PROBE = 8  # with more probes than N over this, the exact form is quicker


class Estimate(NamedTuple):
    """The SINRs, and after them any loads, with their standard errors."""

    values: Array
    errors: Array
    needed: float
    """How many probes would just have met the aim."""
    surfaces: list[SurfaceTerms]
    """Frozen at the mean of all probes."""


def estimate(
    link: ClosedForm, v: Array, powers: Array | None, aim: float, least: int
) -> Estimate | None:
    """Take at `least` so many probes, until each relative error is at most `aim`, if that pays."""
    senders, rows = link.network.senders, None if powers is None else powers[None]
    of_rays, samples = frozen(link.surfaces.probed(range(0)), v, senders), []
    means: list[FrozenTerms] = []

    def beside_rays(terms: list[FrozenTerms]) -> list[SurfaceTerms]:
        return [s._replace(terms=[*s.terms, own]) for s, own in zip(of_rays, terms, strict=True)]

    def sinrs(terms: list[FrozenTerms]) -> Array:
        values: Array = link.form_of(beside_rays(terms), real=False).sinrs(v[None], rows).values[0]
        return values

    for done in count(1):
        probed = frozen(link.surfaces.probed(range(done - 1, done), rays=False), v, senders)
        seen = [cast(FrozenTerms, each.terms[0]) for each in probed]
        means = [mean.blended(new, 1 / done) for mean, new in zip(means or seen, seen, strict=True)]
        samples.append(sinrs(seen))
        if done < min(least, 4):  # fewer would say nothing of their spread
            continue
        values, spread = np.mean(samples, axis=0), np.std(samples, axis=0, ddof=1)
        needed = float(ratio(spread, aim * values).max() ** 2)
        if not (needed <= link.stats.elements / _ELEMENTS_PER_PROBE and (values >= 0).all()):
            return None
        if done >= max(least, needed):
            break
    return Estimate(sinrs(means), spread / done**0.5, needed, beside_rays(means))
