"""The link budgets of a realization, and whether the phases can matter in it."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from island_ris.arrays import Array, stream
from island_ris.channel.statistics import ChannelStatistics
from island_ris.estimation.network import Network
from island_ris.estimation.protocol import by_ap
from island_ris.links.choice import link_of
from island_ris.links.maximum_ratio.closed_form import ClosedForm
from island_ris.moments.traces import traces_of
from island_ris.objective.angles import AngleObjective
from island_ris.objective.form import Accuracy
from island_ris.objective.link import Link
from island_ris.objective.system import System
from island_ris.search.ascent import Ascent

_NEGLIGIBLE = 1e-4  # a relative change of the throughput that no figure would show
_RANDOM_PHASES, _CLIMBING_STEPS = 8, 8  # enough to see a change of that size, in milliseconds
_CIRCLE = np.linspace(-np.pi, np.pi, 1024, endpoint=False)  # averages a cusp too, to 0.01 dB


@dataclass(frozen=True)
class LinkBudget:
    """Median power gains in dB, over the links that have any; −inf if none has."""

    direct_db: float
    cascade_db: float
    """Through all surfaces, averaged over uniformly random phases."""
    snr_db: float
    """A sender's whole power over noise power: add it to a gain for that link's SNR."""
    open_share: float
    warning: str
    """Why the phases cannot matter, or nothing if they can, or if there are none."""

    @classmethod
    def of(cls, stats: ChannelStatistics, system: System | None = None) -> Self:
        """Measure `stats` in the system's direction, at full power."""
        plain = {"processing": "mr", "decoding": "equal", "power": "full", "objective": "sum"}
        link = link_of(stats, (system or System()).flawless.model_copy(update=plain))
        direct, cascade = stats.mean_gains()[0], _at_random_phases(link)
        snr = getattr(link.stats, f"{link.system.link}_snr")
        return cls(
            direct_db=_median_db(direct),
            cascade_db=_median_db(cascade),
            snr_db=float(10 * np.log10(snr)),
            open_share=float((direct > 0).mean()),
            warning=_why_phases_cannot_matter(link) if stats.surfaces else "",
        )


def _at_random_phases(link: Link) -> Array:
    """Return the cascades' mean gains. A lossy element's v has a mean, which adds coherently."""
    stats, element = link.stats, link.system.element
    scattered = stats.mean_gains()[1]
    if element.constant_amplitude or not stats.surfaces:
        return scattered
    v, network = element.reflect(_CIRCLE)[0], Network.of(link.hardware)
    mean = np.full((1, 1, stats.elements), v.mean())
    coherent = sum(by_ap(traces_of(each)(mean)[0], stats.aps) for each in network.reflectors)
    gains: Array = v.var() * scattered + np.asarray(coherent)[0, : stats.users].T / network.energy
    return gains


def _median_db(gains: Array) -> float:
    return float(10 * np.log10(np.median(gains[gains > 0]))) if (gains > 0).any() else -np.inf


def _why_phases_cannot_matter(link: Link) -> str:
    """Compare equal, random and improved phases."""
    stats, size = link.stats, link.hardware.size
    if isinstance(link, ClosedForm):  # T2 and T3 follow the traces, and would cost far more
        form = link.form_of(link.surfaces.bare)
        uncorrelated = all(map(link.surfaces.ignores_phases, range(stats.surfaces)))
    else:
        form, uncorrelated = link.form(Accuracy.SURROGATE), False
    objective = AngleObjective(link.throughput(form))
    phases = stream(0, "budget").uniform(-np.pi, np.pi, (1 + _RANDOM_PHASES, size))
    phases[0] = 0
    # Random phases hardly show what a line of sight can give, so some climb.
    ascent = Ascent(phases[-1:])
    for _ in range(_CLIMBING_STEPS):
        ascent.step(objective.values_and_gradients)
    values = objective.values(np.vstack([phases, ascent.phases]))
    if np.ptp(values) > _NEGLIGIBLE * values.max():
        return ""
    if stats.mean_gains()[1].any() and uncorrelated:
        return "the elements are uncorrelated, so every phase vector gives the same throughput"
    return (
        f"they change the throughput by less than {_NEGLIGIBLE:.2%}; "
        "compare the two link budgets, and check ris_gain_db or the gains of the matrices"
    )
