"""A ring of islands that pass their best vectors on, spread over any number of ranks.

An island's course depends only on its own random stream and on what its neighbour sends at fixed
generations. So the results are the same wherever the islands are hosted.
"""

import time
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from island_ris.arrays import Array
from island_ris.islands.group import Group
from island_ris.islands.island import Island
from island_ris.islands.placement import share
from island_ris.search.base import Search
from island_ris.search.options import SearchOptions
from island_ris.search.state import State

_MEETING_SECONDS = 1.0  # more frequent meetings notice a stop sooner, and hold all ranks up


class Stopped(Exception):
    """The ring has saved its islands and gives up the realization."""


class Supervisor:
    """What a ring's leader consults between generations. This one never interrupts."""

    def should_stop(self) -> bool:
        """Whether to save and stop."""
        return False

    def should_save(self) -> bool:
        """Whether a checkpoint is due."""
        return False

    def save(self, state: State) -> None:
        """Keep a state from which `Ring.evolve` can continue."""


class Evolved(NamedTuple):
    """The best vector of a ring, and each island's history, (islands, marks, record)."""

    phases: Array
    history: Array


def shares_of(saved: State, ranks: int) -> Iterator[State]:
    """Take a ring's saved state apart, into the part that each of its ranks continues from."""
    islands, count = saved["islands"], len(saved["islands"])
    for rank in range(ranks):
        yield saved | {"islands": [islands.pop(0) for _ in share(count, ranks, rank)]}


class Ring:
    """The islands of one search that this rank hosts. Every rank of `group` calls each method."""

    def __init__(
        self, group: Group, options: SearchOptions, create: Callable[[int], Search], marks: Array
    ) -> None:
        self._group, self._options, self._count = group, options, options.islands or group.size
        self.hosted = share(self._count, group.size, group.rank)
        self.islands = [Island(create(number), marks) for number in self.hosted]
        self.generation = 0

    def evolve(self, supervisor: Supervisor, saved: State | None = None) -> Evolved | None:
        """Run to the last generation, afresh or from `saved`. The leader gets the result.

        `saved` holds the islands of this rank alone, and is emptied, to free their first state.
        """
        self._begin(saved)
        meeting = 0
        self._last_meeting = time.monotonic(), self.generation
        while self.generation < self._options.generations:
            if self.generation >= meeting:
                meeting = self._meet(supervisor)
            self.step()
        return self._result()

    def step(self) -> None:
        """Run one generation on every island, and migrate if it is time."""
        for island in self.islands:
            island.search.step()
            self._group.poll()
        self.generation += 1
        interval = self._options.migration_interval
        if self._count > 1 and interval and self.generation % interval == 0:
            self.migrate()
        for island in self.islands:
            island.record(self.generation)

    def migrate(self) -> None:
        """Send each island's best vectors to the next island, all at the same moment."""
        count = self._options.migrants
        *onward, last = (np.column_stack(island.search.best(count)) for island in self.islands)
        for island, rows in zip(self.islands, [self._group.shift(last), *onward], strict=True):
            island.admitted += island.search.admit(rows[:, :-1], rows[:, -1])

    def _begin(self, saved: State | None) -> None:
        self.generation = saved["generation"] if saved else 0
        for island in self.islands:
            if saved:
                island.restore(saved["islands"].pop(0))
            else:
                island.search.start()
                island.record(0)

    def _meet(self, supervisor: Supervisor) -> int:
        """Learn from the leader whether to save or stop, and at which generation to ask again.

        Meetings follow the clock, about one a second, and change no result.
        """
        orders = None
        if self._group.rank == 0:
            (then, before), now = self._last_meeting, time.monotonic()
            done = self.generation - before
            # A stride grows at most fourfold, since later generations may be slower ones.
            stride = min(4 * done, int(_MEETING_SECONDS * done / max(now - then, 1e-9)))
            self._last_meeting = now, self.generation
            stride = max(1, stride) if self._group.size > 1 else 1
            orders = supervisor.should_stop(), supervisor.should_save(), self.generation + stride
        stop, save, meeting = self._group.broadcast(orders)
        if (stop or save) and (islands := self._gather(Island.snapshot)):
            supervisor.save({"generation": self.generation, "islands": islands})
        if stop:
            raise Stopped
        return int(meeting)

    def _gather(self, describe: Callable[[Island], State]) -> list[State]:
        hosts = self._group.gather([describe(island) for island in self.islands])
        return [description for host in hosts for description in host]

    def _result(self) -> Evolved | None:
        islands = self._gather(lambda each: {"best": each.search.best(), "history": each.history})
        if not islands:
            return None
        phases, _ = max((island["best"] for island in islands), key=lambda best: best[1][0])
        history = np.array([island["history"] for island in islands])
        return Evolved(phases[0], history)
