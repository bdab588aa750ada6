"""Choose n of the candidates: add the best one n times, and then swap while that gains.

Each decision is a *race* on common drops. All rivals meet a few, and the better half meets twice as
many, and so on. A rival that is clearly behind leaves at once.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from island_ris.arrays import Array

Subset = tuple[int, ...]
"""The numbers of some surfaces, in ascending order."""
Judge = Callable[[Sequence[Subset], int], Array]
"""Returns each subset's objective on the first so many drops, (subsets, drops)."""

# On made-up streets, a start with 8 drops and a field that narrows to 2 saved a third of the work,
# and lost over 2% of the gain in one choice of six. With these, none of 100 did.
_FIRST_DROPS, _SMALLEST_FIELD = 16, 4
_HOPELESS = 2.0  # standard errors behind the leader, where a rival leaves even the better half
_PASSES = 2  # of swaps over all chosen surfaces. Each costs as much as adding them did
RUNNERS_UP = 3


class Selection(NamedTuple):
    """What the drops that choose have to say."""

    order: list[int]
    """The chosen surfaces. Each adds the most to those before it."""
    runners_up: list[Subset]


class Chooser:
    """Makes one choice. `announce` hears what each race is for, and its most trials."""

    def __init__(self, judge: Judge, drops: int, announce: Callable[[str, int], None]) -> None:
        self._judge, self._drops, self._announce = judge, drops, announce
        self._scores: dict[Subset, tuple[int, float]] = {}

    def choose(self, candidates: Sequence[int], count: int) -> Selection:
        """Return the best `count` of the candidates that the races find."""
        chosen, unchallenged = self._added("Adding", candidates, count), count - 1
        # The surface that came last is the best beside the others, so its turn comes last.
        for turn in range(_PASSES * count * (count < len(candidates))):
            if not unchallenged:
                break
            others = set(chosen) - {leaving := chosen[turn % count]}
            rivals = [_subset([*others, each]) for each in candidates if each not in others]
            won = self._race(f"Swapping surface {leaving}", rivals, holder=_subset(chosen))
            (chosen[turn % count],) = set(won) - others
            unchallenged = unchallenged - 1 if leaving in won else count - 1
        beaten = [each for each in self._scores if len(each) == count and each != _subset(chosen)]
        beaten.sort(key=self._scores.__getitem__, reverse=True)
        return Selection(self._added("Ordering", chosen, count), beaten[:RUNNERS_UP])

    def _added(self, purpose: str, candidates: Sequence[int], count: int) -> list[int]:
        chosen: list[int] = []
        while len(chosen) < count:
            rivals = [_subset([*chosen, each]) for each in sorted(candidates) if each not in chosen]
            won = self._race(f"{purpose} surface {len(chosen) + 1} of {count}", rivals)
            chosen += set(won) - set(chosen)
        return chosen

    def _race(self, purpose: str, rivals: list[Subset], holder: Subset | None = None) -> Subset:
        """Return the winner. A `holder` stays in the race, so it loses only on all the drops."""
        if len(rivals) > 1:
            self._announce(purpose, trials_of_a_race(len(rivals), self._drops))
        drops = min(_FIRST_DROPS, self._drops)
        while len(rivals) > 1:
            values = self._judge(rivals, drops)
            for rival, mean in zip(rivals, values.mean(axis=1), strict=True):
                self._scores[rival] = max((drops, mean), self._scores.get(rival, (0, 0)))
            ranked = np.lexsort([[each != holder for each in rivals], -values.mean(axis=1)])
            if drops == self._drops:
                return rivals[int(ranked[0])]
            behind = values[ranked[0]] - values
            hopeful = behind.mean(axis=1) <= _HOPELESS * behind.std(axis=1, ddof=1) / drops**0.5
            kept = [rivals[place] for place in ranked[hopeful[ranked]][: _half(len(rivals))]]
            rivals = kept + [holder] * (holder not in kept) if holder else kept
            drops = min(2 * drops, self._drops)
        return rivals[0]


def trials_of_a_race(rivals: int, drops: int) -> int:
    """Return about the most trials that a race takes."""
    trials, done, reached = 0, 0, min(_FIRST_DROPS, drops)
    while done < drops:
        trials += rivals * (reached - done)
        rivals, done, reached = _half(rivals), reached, min(2 * reached, drops)
    return trials


def _half(rivals: int) -> int:
    return min(rivals, max(_SMALLEST_FIELD, rivals // 2))


def _subset(numbers: Iterable[int]) -> Subset:
    return tuple(sorted(numbers))
