"""Add rays until the links' powers settle, and say how far they did."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from island_ris.errors import warn
from island_ris.scenario.site import LINKS
from island_ris.trace.fans import Fan

_FIRST_RAYS = 300_000  # fewer would cost little less, as Sionna compiles its code for each count
_CALL_RAYS = 2_400_000  # a minute or two on one core, which is all that a kill can cost
_LEAST_RAYS = 1_000_000  # with fewer, a link of few paths often gains nothing by chance
_SHARE = 0.9  # the last tenth are links in deep shadow, where one new path can add several dB


@dataclass(frozen=True)
class Settling:
    """The rays of each fan double until its links gain at most `within_db` by that."""

    within_db: float
    most_rays: int

    def trace(self, fans: Sequence[Fan]) -> Iterator[Fan]:
        """Make one call of the tracer at each step, and yield its fan. All fans advance alike."""
        while fans := [fan for fan in fans if self.rays_left(fan)]:
            for fan in fans:
                fan.add(self._next_rays(fan))
                yield fan

    def rays_left(self, fan: Fan) -> int:
        """Return the most rays that a fan may still need."""
        done = fan.rays >= _LEAST_RAYS and self._settled(fan)
        return 0 if done else max(self.most_rays - fan.rays, 0)

    def report(self, fans: Sequence[Fan]) -> list[str]:
        """Return lines on how far each kind of link has settled, and warn if some have not."""
        least, most = min(fan.rays for fan in fans), max(fan.rays for fan in fans)
        rays = f"{least:,} to {most:,}" if least < most else f"{most:,}"
        lines = [f"Each group of links took {rays} rays. The later half of them added, in dB:"]
        lines += [f"  {'':12}  median  9 in 10     most    links  with no path"]
        for link in LINKS:
            count = sum(ends.link == link for fan in fans for ends in fan.paths)
            growth = [each for fan in fans for each in fan.growth_db(link)]
            figures = (f"{_at(q, growth):.2f}" if growth else "-" for q in (0.5, _SHARE, 1))
            row = "{:>8} {:>8} {:>8}".format(*figures)
            lines += [f"  {link:12}{row} {count:8,} {count - len(growth):13,}"] * bool(count)
        if restless := [fan for fan in fans if not self._settled(fan)]:
            warn(
                f"{len(restless)} of {len(fans)} groups of links have not settled within "
                f"{self.within_db:g} dB, so their powers are too low; to go on from here, repeat "
                "the command with more --rays, and --overwrite"
            )
        return lines

    def _settled(self, fan: Fan) -> bool:
        """Each kind of link counts alone, or the users would outvote the few surfaces."""
        kinds = [growth for link in LINKS if (growth := fan.growth_db(link))]
        return bool(kinds) and all(_at(_SHARE, growth) <= self.within_db for growth in kinds)

    def _next_rays(self, fan: Fan) -> int:
        rays = min(fan.rays or min(_FIRST_RAYS, self.most_rays // 2) or 1, _CALL_RAYS)
        # Sionna's directions follow from their count alone, and 1% more moves them past their gaps.
        return min(rays + rays * (fan.calls % 50) // 100, self.most_rays - fan.rays)


def _at(share: float, growth: Sequence[float]) -> float:
    """Return the least growth that this share of the links does not exceed."""
    return float(np.quantile(growth, share, method="inverted_cdf"))
