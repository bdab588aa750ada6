"""What every rank does during a case: work on realizations with its ring until none is left."""

import time
from collections.abc import Iterator

from island_ris.islands.alarm import Alarm
from island_ris.islands.dispatch import Desk, Dispatcher
from island_ris.islands.group import Group
from island_ris.islands.placement import ring_of
from island_ris.islands.ring import Stopped, Supervisor, shares_of
from island_ris.objective.evaluator import Evaluator
from island_ris.search.base import State
from island_ris.study.designs import Designer
from island_ris.study.plan import statistics_of
from island_ris.study.records import assemble, marks_of
from island_ris.study.settings import Study


def work(world: Group, study: Study, rings: int, alarm: Alarm, desk: Desk | None) -> None:
    """Run one case on all ranks. Rank 0 brings the desk."""
    dispatcher = Dispatcher(world, rings, alarm, desk)
    ring = world.part(ring_of(world.rank, world.size, rings), dispatcher.chores)
    report = None
    while task := _shared(None if ring.rank else dispatcher.exchange(report), ring):
        try:
            report = _Realization(study, task, alarm, dispatcher).run(ring)
        except Stopped:
            report = None
    dispatcher.finish()


def _shared(task: State | None, ring: Group) -> State | None:
    """Pass the leader's task on. Of a checkpoint, each rank gets only its own islands."""
    order = ring.broadcast(task and {"index": task["index"], "resumed": bool(task["saved"])})
    if order is None:
        return None
    parts = _parts(task["saved"], ring.size) if task else ()
    return {"index": order["index"], "saved": ring.scatter(parts) if order["resumed"] else None}


def _parts(saved: State, ranks: int) -> Iterator[State]:
    """Yield each rank's part of a checkpoint. Only the leader has the outcomes of designs."""
    outcomes = saved["outcomes"]
    for rank, islands in enumerate(shares_of(saved["ring"], ranks)):
        yield {"outcomes": [None] * len(outcomes) if rank else outcomes, "ring": islands}


class _Realization(Supervisor):
    """All designs of one realization. A checkpoint holds the finished ones and the current ring."""

    def __init__(self, study: Study, task: State, alarm: Alarm, dispatcher: Dispatcher) -> None:
        self._study, self._alarm, self._dispatcher = study, alarm, dispatcher
        self._index = task["index"]
        saved = task["saved"] or {"outcomes": [], "ring": None}
        self._outcomes, self._ring = saved["outcomes"], saved["ring"]
        self._saved_at = time.monotonic()

    def run(self, ring: Group) -> State | None:
        """Return the report of the finished realization, on the leader."""
        study, index = self._study, self._index
        evaluator = Evaluator(statistics_of(study, index), study.search.tolerance, study.system)
        designer = Designer(ring, evaluator, study.search, study.seed, index, marks_of(study))
        for name in study.designs[len(self._outcomes) :]:
            ring.chores()
            self._outcomes.append(designer.design(name, self, self._ring))
            self._ring = None
        if ring.rank:
            return None
        return {"index": index, "record": assemble(study, index, evaluator, self._outcomes)}

    def should_stop(self) -> bool:
        return self._alarm.raised

    def should_save(self) -> bool:
        return time.monotonic() - self._saved_at >= self._study.checkpoint_seconds

    def save(self, state: State) -> None:
        saved = {"outcomes": self._outcomes, "ring": state}
        self._dispatcher.report({"index": self._index, "saved": saved})
        self._saved_at = time.monotonic()
