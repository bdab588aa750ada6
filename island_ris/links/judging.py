"""The last word on a design: its figures on the real hardware, and what the network consumes."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from island_ris.arrays import Array
from island_ris.hardware.active import Active
from island_ris.links.outputs import within_limits
from island_ris.objective.consumption import power_w
from island_ris.objective.link import Design, Link, Reported

_MARGIN = 3  # standard errors that a sampled output keeps from its limit


class Judged(NamedTuple):
    """A design as it is reported. Its gains keep their limits, and its powers are spelt out."""

    design: Design
    reported: Reported
    rates: Array
    """Each user's throughput in Mbit/s."""
    surface_output_mw: Array
    """Of each active surface, in the pilots or the data, whichever is more."""
    power_w: float

    @property
    def energy_efficiency(self) -> float:
        """The unweighted sum throughput over the power, in Mbit/J."""
        return float(self.rates.sum() / self.power_w) if self.power_w else np.nan


def is_ruled_centrally(system: Mapping[str, Any]) -> bool:
    """Whether a system's settings give central precoders the cautious rule for their powers."""
    chosen = (system.get(name) for name in ("link", "processing", "power"))
    return tuple(chosen) == ("downlink", "central-mmse", "full")


def slack_notice(shares: Array) -> str:
    """Say so if that rule leaves most of the power unused, from its shares, (..., M, K)."""
    busiest = float(np.nanmedian(np.nansum(shares, axis=-1).max(axis=-1)))
    if not 0 < busiest < 1 / 2:
        return ""
    return (
        f"under the rule of central-mmse even the busiest AP sends only {100 * busiest:.2g}% of "
        'its power, so these rates understate the precoder; power = "optimised" uses all of it'
    )


def judged(link: Link, design: Design) -> Judged:
    """Judge settings and powers by the exact form, with any errors and failures of the elements."""
    reports: list[Reported] = []

    def loads_at(settings: Array) -> Array:
        reports.append(link.report(link.design(settings, design.powers)))
        loads, errors = reports[-1].loads
        return np.asarray(loads + _MARGIN * errors)

    kept = link.design(within_limits(link.hardware, design.settings, loads_at), design.powers)
    reported, outputs = reports[-1], np.zeros(0)
    if isinstance(link.hardware, Active):
        loads = link.hardware.loads(kept.coefficients)
        loads = np.maximum(loads, reported.loads[0]) if link.hardware.probes else loads
        outputs = link.system.surface_power_mw * loads
    rates = link.utility.rates(reported.sinr)
    consumed = power_w(link.system, link.stats, reported.powers, rates, outputs)
    return Judged(kept, reported, rates, outputs, consumed)
