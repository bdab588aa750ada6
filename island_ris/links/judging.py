"""The last word on a design: its figures on the real hardware, and what the network consumes."""

from typing import NamedTuple

import numpy as np

from island_ris.arrays import Array
from island_ris.hardware.active import Active
from island_ris.links.amplifiers import within_limits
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
    return Judged(kept, reported, rates, outputs, _power_w(link, reported.powers, rates, outputs))


def _power_w(link: Link, powers: Array, rates: Array, outputs_mw: Array) -> float:
    """Return eq. (17), or NaN if the statistics do not tell what their SNRs are in watts."""
    s, stats = link.system, link.stats
    snr = stats.uplink_snr if s.link == "uplink" else stats.downlink_snr
    if stats.noise_dbm is None or snr is None:
        return np.nan
    radiated_mw = powers.sum() * snr * 10 ** (stats.noise_dbm / 10) + outputs_mw.sum()
    traffic_gbps = (stats.serving @ rates).sum() / 1000
    return float(
        radiated_mw / 1000 / s.amplifier_efficiency
        + stats.aps * (stats.antennas * s.antenna_w + s.ap_w)
        + traffic_gbps * s.traffic_w_per_gbps
        + stats.users * s.user_w
        + stats.surfaces * (s.surface_w + stats.elements * s.element_w)
    )
