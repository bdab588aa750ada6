"""The best gains of active surfaces for fixed phases.

There is a peak for each choice of surfaces to switch on, and a surface that is off has no gradient.
So climbs take turns with scans, from each surface alone and from all alike.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from island_ris.arrays import Array
from island_ris.hardware.active import Active
from island_ris.links.outputs import within_limits
from island_ris.objective.angles import AngleObjective
from island_ris.objective.form import Accuracy
from island_ris.objective.link import Design, Link
from island_ris.objective.powers import GivenPowers, PowerAngles
from island_ris.objective.throughput import Throughput
from island_ris.search.ascent import LONG_MEMORY, Ascent, along

# The angles that a scan tries, from the top to 0. Below 30 dB they are 7 dB apart.
_LEVELS = 2 * np.arccos(np.sqrt(np.linspace(1, 0, 9)))
_STARTS = 4  # the best ones that go on: with more surfaces, the scans must find the others
_HOPELESS = 0.9  # of a rival's value: at full power, what follows the starts gains less than that
_OFF_THE_END = 0.05  # in radians: at the top and at 0, a gain's angle has no gradient
_STAGE, _MOST_STAGES = 4, 50  # steps between looks at a climb, and a bound on its time
_STALLED = 2e-5  # a smaller relative gain in a stage leaves less than a search's tolerance
_SHARPNESS = 100.0  # of a minimum: within 2% of it, and far nearer at its peak


def completed(
    link: Link,
    point: Array,
    powers: Array | None = None,
    *,
    searched: bool = False,
    rival: Design | None = None,
) -> Design:
    """Return a point's design with its best gains, and its best powers unless they are given.

    Gains that were `searched` with their phases need no other start. A design that is far below a
    `rival` is left as it first stands.
    """
    if not isinstance(link.hardware, Active):
        return link.powered(point, powers)
    tuning = _Tuning(link, powers)
    point = np.append(point, np.full(tuning.size - len(point), PowerAngles.restart))
    starts = point[None] if searched else tuning.starts(point)
    point, fast = starts[0], tuning.fine.throughput
    hope = tuning.fine.values(point[None])[0] if rival and rival.powers is None else np.inf
    if not rival or hope >= _HOPELESS * _value(fast, rival):
        point = tuning.best(starts, climbed=searched)

    settings, own = tuning.fine.split(point[None])
    design = link.design(settings[0], None if own is None else own[0])
    if own is None or powers is not None:
        return design
    best = link.powered(point)  # whose powers take no heed of the surfaces' budgets
    return max(best, design, key=partial(_value, fast)) if link.hardware.probes else best


def _value(f: Throughput, design: Design) -> float:
    """Return the objective once the gains keep their budgets."""
    powers, settings = None if design.powers is None else design.powers[None], design.settings
    if f.hardware.probes:
        settings = within_limits(f.hardware, settings, partial(f.loads, powers=powers))
    return float(f.values(settings[None], powers)[0])


class _Tuning:
    """The objective over the gains' angles and any powers', on the surrogate and the fast form."""

    def __init__(self, link: Link, powers: Array | None) -> None:
        self.fine = AngleObjective.of(link, Accuracy.FAST)
        if powers is not None:
            self.fine = replace(self.fine, powers=GivenPowers(powers))
        self._rough = replace(self.fine, throughput=link.at(Accuracy.SURROGATE))
        space, groups = self.fine.space(), link.hardware.panel.groups
        self.size, self._units = space.size, space.units
        self._gains, self._free = (
            np.arange(groups, link.hardware.size),
            np.arange(space.size) >= groups,
        )

    def starts(self, point: Array) -> Array:
        """Return the best of each surface alone and of all alike, the best first."""
        off = point.copy()
        off[self._gains] = _LEVELS[-1]
        sets = [self._gains, *self._gains[:, None][: None if len(self._gains) > 1 else 0]]
        found = sorted((self._scanned(off, each) for each in sets), key=lambda each: -each[1])
        return np.array([start for start, _ in found[:_STARTS]])

    def best(self, starts: Array, *, climbed: bool) -> Array:
        """Climb, scan each surface, climb from what that changed, and finish the best of all."""
        peaks = starts if climbed else self._climbed(self._rough, starts)
        swept = np.array([self._swept(peak) for peak in peaks])
        moved = swept[(swept != peaks).any(axis=1)]
        further = self._climbed(self._rough, moved) if len(moved) else moved
        point = self._best_of(np.vstack([starts[: int(not climbed)], peaks, moved, further]))
        return self._best_of(np.vstack([point, self._climbed(self.fine, point[None])]))

    def _best_of(self, points: Array) -> Array:
        return np.asarray(points[self.fine.values(points).argmax() if len(points) > 1 else 0])

    def _scanned(self, point: Array, gains: Array) -> tuple[Array, float]:
        """Return the point with these gains at their best level, and its value."""
        tried = np.tile(point, (len(_LEVELS), 1))
        tried[:, gains] = _LEVELS[:, None]
        values = self._rough.values(tried)
        return tried[values.argmax()], values.max()

    def _swept(self, point: Array) -> Array:
        value = self._rough.values(point[None])[0] * (1 + _STALLED)
        for gain in self._gains[:, None]:
            point, value = max((point, value), self._scanned(point, gain), key=lambda each: each[1])
        return point

    def _climbed(self, objective: AngleObjective, starts: Array) -> Array:
        starts = starts.copy()
        angles = np.arccos(np.cos(starts[:, self._gains]))
        starts[:, self._gains] = angles.clip(_OFF_THE_END, np.pi - _OFF_THE_END)
        gradients = along(partial(objective.values_and_gradients, sharpness=_SHARPNESS), self._free)
        ascent = Ascent(starts, LONG_MEMORY, units=self._units)
        ascent.step(gradients)
        for _ in range(_MOST_STAGES):
            before = ascent.values
            for _ in range(_STAGE):
                ascent.step(gradients)
            if (ascent.values - before <= _STALLED * before).all():
                break
        return np.asarray(ascent.phases)
