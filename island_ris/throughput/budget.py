"""The link budgets of a realization, and whether the phases can matter in it."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from island_ris.arrays import Array, stream
from island_ris.channel.statistics import ChannelStatistics
from island_ris.objective.closed_form import Surface
from island_ris.objective.forms import Forms
from island_ris.objective.network import Network
from island_ris.objective.system import System
from island_ris.objective.target import Target
from island_ris.precision import DOUBLE
from island_ris.search.ascent import Ascent
from island_ris.surface.traces import Traces

_NEGLIGIBLE, _CLIMBING_STEPS = 1e-4, 8


@dataclass(frozen=True)
class LinkBudget:
    """Median power gains in dB, over the links that have any; −inf if none has."""

    direct_db: float
    cascade_db: float
    """Through all surfaces, averaged over uniformly random phases."""
    snr_db: float
    """Transmit power over noise power: add it to a gain for that link's SNR."""
    open_share: float
    warning: str
    """Why the phases cannot matter, or nothing if they can."""

    @classmethod
    def of(cls, stats: ChannelStatistics) -> Self:
        """Measure `stats`."""
        direct, cascade = stats.mean_gains()
        return cls(
            direct_db=_median_db(direct),
            cascade_db=_median_db(cascade),
            snr_db=float(10 * np.log10(stats.uplink_snr)),
            open_share=float((direct > 0).mean()),
            warning=_why_phases_cannot_matter(stats),
        )


def _median_db(gains: Array) -> float:
    return float(10 * np.log10(np.median(gains[gains > 0]))) if (gains > 0).any() else -np.inf


def _why_phases_cannot_matter(stats: ChannelStatistics) -> str:
    """Compare equal, random and improved phases, without T2 and T3, which follow the traces."""
    forms = Forms(Network.of(stats), System())
    reflectors = forms.network.reflectors
    form = forms.join([Surface(Traces.exact(each)) for each in reflectors], DOUBLE)
    phases = stream(0, "budget").uniform(-np.pi, np.pi, (9, stats.surfaces * stats.elements))
    phases[0] = 0
    # Random phases hardly show what a line of sight can give, so some climb.
    ascent = Ascent(phases[-1:])
    for _ in range(_CLIMBING_STEPS):
        ascent.step(Target.of(forms, form).values_and_gradients)
    values = form.values(np.vstack([phases, ascent.phases]))
    if np.ptp(values) > _NEGLIGIBLE * values.max():
        return ""
    if stats.mean_gains()[1].any() and all(each.ignores_phases for each in reflectors):
        return "the elements are uncorrelated, so every phase vector gives the same throughput"
    return (
        f"they change the throughput by less than {_NEGLIGIBLE:.2%}; "
        "compare the two link budgets, and check ris_gain_db or the gains of the matrices"
    )
