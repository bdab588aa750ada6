"""The link budgets of a realization, and whether the phases can matter in it."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from island_ris.arrays import Array, stream
from island_ris.channel.statistics import ChannelStatistics
from island_ris.throughput.closed_form import ClosedForm
from island_ris.throughput.network import Network
from island_ris.throughput.traces import Traces

_NEGLIGIBLE = 1e-4


@dataclass(frozen=True)
class LinkBudget:
    """Median power gains in dB, over the links that have any; −inf if none has."""

    direct_db: float
    cascade_db: float
    """Through the surface, averaged over uniformly random phases."""
    snr_db: float
    """Transmit power over noise power: add it to a gain for that link's SNR."""
    open_share: float
    warning: str
    """Why the phases cannot matter, or nothing if they can."""

    @classmethod
    def of(cls, stats: ChannelStatistics) -> Self:
        """Measure `stats`."""
        # Random phases leave only the products of the matrices' diagonals.
        ap, user = (side.diagonals() for side in (stats.ap_side, stats.user_side))
        return cls(
            direct_db=_median_db(stats.beta),
            cascade_db=_median_db(ap @ user.T),
            snr_db=float(10 * np.log10(stats.uplink_snr)),
            open_share=float((stats.beta > 0).mean()),
            warning=_why_phases_cannot_matter(stats),
        )


def _median_db(gains: Array) -> float:
    return float(10 * np.log10(np.median(gains[gains > 0]))) if (gains > 0).any() else -np.inf


def _why_phases_cannot_matter(stats: ChannelStatistics) -> str:
    """Compare equal and random phases, leaving out T2 and T3, which move only with the traces."""
    network = Network.of(stats)
    traces = Traces(network)
    phases = stream(0, "budget").uniform(-np.pi, np.pi, (9, stats.elements))
    phases[0] = 0
    values = ClosedForm(network, traces, []).values(phases)
    if np.ptp(values) > _NEGLIGIBLE * values.max():
        return ""
    cascades = traces(np.exp(1j * phases[:3]))[0]
    if cascades.any() and np.ptp(cascades, axis=0).max() <= 1e-9 * cascades.max():
        return "the elements are uncorrelated, so every phase vector gives the same throughput"
    return (
        f"they change the throughput by less than {_NEGLIGIBLE:.2%}; "
        "compare the two link budgets, and check ris_gain_db or the gains of the matrices"
    )
