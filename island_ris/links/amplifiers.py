"""The gains of active surfaces at fixed phases: the best ones, and those that keep the budget.

The hardware itself keeps the budget in the pilots and on the uplink. In the downlink's data, a
search only pays for passing it (`Utility`), and the last word is that of `within_limits`.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from itertools import count

import numpy as np

from island_ris.arrays import Array, ratio
from island_ris.hardware.active import Active
from island_ris.hardware.base import Hardware
from island_ris.objective.angles import AngleObjective
from island_ris.objective.form import Accuracy
from island_ris.objective.link import Design, Link
from island_ris.objective.powers import GivenPowers, PowerAngles
from island_ris.objective.throughput import Throughput
from island_ris.objective.utility import Utility
from island_ris.search.ascent import LONG_MEMORY, Ascent, along

# The angles that a scan tries, from the top to 0. Below 30 dB they are 9 dB apart.
_LEVELS = 2 * np.arccos(np.sqrt(np.linspace(1, 0, 7)))
_SWEEPS = 2  # over the surfaces: in the second, each meets the others at their own levels
_OFF_THE_END = 0.05  # in radians: at the top and at 0, a gain's angle has no gradient
_STAGE, _MOST_STAGES = 4, 50  # steps between looks at a climb, and a bound on its time
_STALLED = 2e-5  # a smaller relative gain in a stage leaves less than a search's tolerance
_SHARPNESS = 100.0  # of a minimum: within 2% of it, and far nearer at its peak

WINDOW = 2e-3
"""A lowered surface ends so many nepers or less below its budget, which costs 0.05% at most."""
_ELASTICITIES = 0.5, 3  # of an output in its gain: above 1 where precoders follow the gain
_PATIENCE = 20  # rounds, after which the window doubles in each, so that they always end


def completed(link: Link, point: Array, powers: Array | None = None) -> Design:
    """Return a point's design with its best gains, and its best powers unless they are given."""
    if not isinstance(link.hardware, Active):
        return link.powered(point, powers)
    objective = AngleObjective.of(link, Accuracy.FAST)
    if powers is not None:
        objective = replace(objective, powers=GivenPowers(powers))
    point = _best_gains(link, objective, point)
    settings, own = objective.split(point[None])
    climbed = link.design(settings[0], None if own is None else own[0])
    if powers is not None:
        return climbed

    def value(design: Design) -> float:
        rows, fast = (
            design.powers[None] if design.powers is not None else None,
            objective.throughput,
        )
        kept = within_limits(link.hardware, design.settings, partial(fast.loads, powers=rows))
        return float(fast.values(kept[None], rows)[0])

    best = link.powered(point)  # whose powers take no heed of the surfaces' budgets
    return max(best, climbed, key=value) if link.hardware.probes and own is not None else best


def within_limits(
    hardware: Hardware, settings: Array, loads_at: Callable[[Array], Array], window: float = WINDOW
) -> Array:
    """Lower the gains until no load passes 1, by secants between logarithms.

    What it returns is the last that it gave to `loads_at`.
    """
    if ((loads := loads_at(settings)) <= 1).all():
        return settings
    asked, settings = hardware.variables(settings), settings.copy()
    angles = settings[hardware.panel.groups :]
    original = angles.copy()
    cuts, slopes, logs = np.zeros(len(loads)), np.ones(len(loads)), _log(loads)
    for done in count(1):
        steps = np.minimum(-cuts, -(logs + window / 2) / slopes)
        cuts += steps
        lowered = hardware.one_design(asked | {"gains": asked["gains"] * np.exp(cuts)})
        angles[:] = np.where(cuts, lowered[-len(cuts) :], original)
        before, logs = logs, _log(loads_at(settings))
        if ((logs <= 0) & ((logs >= -window) | (cuts == 0))).all():
            break
        slopes = np.where(steps, ratio(logs - before, steps).clip(*_ELASTICITIES), slopes)
        window *= 1 + (done >= _PATIENCE)
    return settings


def along_limits(
    f: Throughput, settings: Array, powers: Array | None, asked: Array, *gradients: Array
) -> list[Array]:
    """Correct the slopes and d_powers of one design for the gains that follow their budgets.

    Those are where `within_limits` changed the `asked` settings. With each such load held at 1 by
    a Lagrange multiplier, the objective has no gradient in them.
    """
    groups = f.hardware.panel.groups
    held = np.flatnonzero((settings != asked)[groups:])
    at = settings[None], None if powers is None else powers[None]
    of_loads = [
        replace(f, utility=_Load(**vars(f.utility), surface=int(s))).differential(*at) for s in held
    ]
    jacobian = np.array([each.slopes[0, groups + held].imag for each in of_loads])
    multipliers = np.linalg.lstsq(
        jacobian.T.reshape(len(held), -1), gradients[0][groups + held].imag
    )[0]
    return [
        gradient - sum(m * each[place][0] for m, each in zip(multipliers, of_loads, strict=True))
        for place, gradient in enumerate(gradients, 1)
    ]


@dataclass(frozen=True)
class _Load(Utility):
    """One surface's load, in the place of an objective."""

    surface: int

    def values_and_gradients(self, sinr: Array, sharpness: float = np.inf) -> tuple[Array, Array]:
        chosen = np.arange(sinr.shape[1]) == len(self.weights) + self.surface
        return sinr @ chosen, np.ones_like(sinr) * chosen


def _log(loads: Array) -> Array:
    logs: Array = np.log(np.maximum(loads, np.finfo(float).tiny))
    return logs


def _scanned(objective: AngleObjective, point: Array, sets: Iterable[Array]) -> Array:
    """Give each set of gains in turn its best level, if that beats what it has."""
    value = objective.values(point[None])[0]
    for chosen in sets:
        tried = np.tile(point, (len(_LEVELS), 1))
        tried[:, chosen] = _LEVELS[:, None]
        if (values := objective.values(tried)).max() > value:
            point, value = tried[values.argmax()], values.max()
    return point


def _best_gains(link: Link, objective: AngleObjective, point: Array) -> Array:
    """Scan the gains, and climb with any powers, first on the surrogate. The phases stay."""
    space, groups = objective.space(), link.hardware.panel.groups
    point = np.append(point, np.full(space.size - len(point), PowerAngles.restart))
    rough = replace(objective, throughput=link.at(Accuracy.SURROGATE))
    places = np.arange(groups, link.hardware.size)
    scanned = _scanned(rough, point, [places])  # all surfaces alike, and then each alone
    for _ in range(_SWEEPS * (len(places) > 1)):
        before, scanned = scanned, _scanned(rough, scanned, places[:, None])
        if (scanned == before).all():
            break
    free = np.arange(space.size) >= groups

    def best_of(*points: Array) -> Array:
        return points[int(objective.values(np.array(points)).argmax())]

    def inside(point: Array) -> Array:
        moved = point.copy()
        moved[places] = np.arccos(np.cos(point[places])).clip(_OFF_THE_END, np.pi - _OFF_THE_END)
        return moved

    if (scanned != point).any():
        point = best_of(point, scanned, _climbed(rough, inside(scanned), free))
    return best_of(point, _climbed(objective, inside(point), free))


def _climbed(objective: AngleObjective, start: Array, free: Array) -> Array:
    """Return the peak above a point, along the angles that are `free`."""
    gradients = along(partial(objective.values_and_gradients, sharpness=_SHARPNESS), free)
    ascent = Ascent(start[None], LONG_MEMORY, units=objective.space().units)
    ascent.step(gradients)
    for _ in range(_MOST_STAGES):
        before = ascent.values[0]
        for _ in range(_STAGE):
            ascent.step(gradients)
        if ascent.values[0] - before <= _STALLED * before:
            break
    return np.asarray(ascent.phases[0])
