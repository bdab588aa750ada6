"""What every rank does during a case: work on realizations with its ring until none is left.

Only the searches need the whole ring. All else about a realization is the work of one rank: its
set-up before them, and after them the user's designs and the judging of all answers. So a wide ring
takes several realizations at once, and each of its ranks does that work for one of them.
"""

import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from island_ris.islands.dispatch import Dispatcher
from island_ris.islands.ring import Stopped, Supervisor, shares_of
from island_ris.links.choice import link_of
from island_ris.objective.link import Link
from island_ris.runner import sharing
from island_ris.runner.messages import Checkpoint, Order, Report, Task
from island_ris.runner.records import assemble, marks_of
from island_ris.search.state import State
from island_ris.study.designs import Designer
from island_ris.study.names import AHEAD
from island_ris.study.own.call import DesignFailed
from island_ris.study.own.code import Code
from island_ris.study.sources import Realizations

BATCH_SECONDS = 30.0
"""How long the searches of one batch may take, since its results are stored only at its end."""

_SetUp = tuple[Designer, list[Any] | None]
"""A realization's designer, and the message from which other ranks make theirs."""


class Worker(Supervisor):
    """One rank's part in a case. A ring's leader keeps its tasks."""

    def __init__(
        self, dispatcher: Dispatcher[Task, Report], drawn: Realizations, codes: Mapping[str, Code]
    ) -> None:
        self._dispatcher, self._ring, self._alarm = dispatcher, dispatcher.ring, dispatcher.alarm
        self._realizations, self._study, self._codes = drawn, drawn.study, codes
        self._tasks: list[Task] = []
        self._searching = -1, ""
        self._saved_at = time.monotonic()

    def work(self) -> None:
        """Take batches until there are no more."""
        ring, reports, size = self._ring, list[Report](), 1
        while True:
            self._tasks = [] if ring.rank else self._dispatcher.exchange(reports, size)
            sent = ring.broadcast([_order(task, self._study.searches) for task in self._tasks])
            if not (orders := [Order(*each) for each in sent]):
                break
            self._saved_at = time.monotonic()
            own = self._set_up(orders[ring.rank]) if ring.rank < len(orders) else None
            began, reports = time.monotonic(), []
            with suppress(Stopped):
                for number, order in enumerate(orders):
                    if order.searches:
                        self._search(number, order, own)
                each = (time.monotonic() - began) / len(orders)
                longest = min(BATCH_SECONDS, self._study.checkpoint_seconds)
                size = max(1, min(ring.size, int(longest / max(each, 1e-6))))
                reports = self._finish(own)
        self._dispatcher.finish()

    def should_stop(self) -> bool:
        return self._alarm.raised

    def should_save(self) -> bool:
        return time.monotonic() - self._saved_at >= self._study.checkpoint_seconds

    def save(self, state: State | None = None) -> None:
        """Store the answers of the batch so far, and the state of the search that is under way."""
        current, name = self._searching
        for task in self._tasks:
            ring = state | {"design": name} if state and task["index"] == current else task["ring"]
            if ring or task["answers"]:
                self._dispatcher.report(_checkpoint(task, ring))
        self._saved_at = time.monotonic()

    def _set_up(self, order: Order) -> _SetUp | None:
        """Set a realization up, unless nothing is wanted of it."""
        if not order.designs:
            return None
        study, stats = self._study, self._realizations.statistics(order.realization)
        link = link_of(stats, study.system, study.search.tolerance, (study.seed, order.realization))
        shared = self._ring.size > 1 and order.searches
        return self._designer(link, order), sharing.packed(link) if shared else None

    def _designer(self, link: Link, order: Order) -> Designer:
        study, scenario = self._study, self._realizations.scenario
        marks = marks_of(study)
        return Designer(link, study.search, study.seed, order.realization, marks, scenario)

    def _search(self, number: int, order: Order, own: _SetUp | None) -> None:
        """Run the searches of one realization of the batch, on all ranks."""
        ring = self._ring
        task = self._tasks[number] if self._tasks else Checkpoint(answers={}, ring=None)
        message = ring.broadcast(own and own[1], root=number)
        if own and number == ring.rank:
            designer = own[0]
        else:
            designer = self._designer(
                sharing.unpacked(message, self._study, order.realization), order
            )
        for name in order.searches:
            saved = None
            if name == order.resumed:  # each rank gets only its own islands
                shares = shares_of(task["ring"], ring.size) if task["ring"] else ()
                saved, task["ring"] = ring.scatter(shares), None
            ring.poll()
            self._searching = order.realization, name
            task["answers"][name] = designer.search(name, ring, self, saved)

    def _finish(self, own: _SetUp | None) -> list[Report]:
        """Have each realization's rank complete it, and return their reports on the leader."""
        ring = self._ring
        if self._codes and self._tasks and self.should_save():
            self.save()
        task = ring.scatter([*self._tasks, *[None] * (ring.size - len(self._tasks))])
        return list(filter(None, ring.gather(task and self._complete(task, own and own[0]))))

    def _complete(self, task: Task, designer: Designer | None) -> Report:
        index, answers, columns = task["index"], dict(task["answers"]), {}
        if designer:
            try:
                for name in task["designs"]:
                    if name in self._codes:
                        self._poll()
                        answers[name] = designer.run_own(name, self._codes[name], self._poll)
            except Stopped:
                return _checkpoint(task, None)
            except DesignFailed as error:
                self._alarm.cause = self._alarm.cause or error
                return _checkpoint(task, None, str(error))
            for name in task["designs"]:
                self._ring.poll()
                outcome = designer.judge(name, answers.get(name, {}))
                columns[name] = assemble(outcome, designer.link.powers.axes)
        notice = designer.link.utility.notice() if designer else ""
        ahead = {name: answer for name, answer in answers.items() if name in AHEAD}
        return {"index": index, "columns": columns, "ahead": ahead, "notice": notice}

    def _poll(self) -> None:
        """Keep the job moving while a user's design runs, and end that design on a stop."""
        self._ring.poll()
        if self._alarm.raised:
            raise Stopped


def _order(task: Task, ours: Sequence[str]) -> Order:
    """Return what all ranks must know of a task. A search that was stopped goes on first."""
    resumed = task["ring"]["design"] if task["ring"] else None
    left = [name for name in task["designs"] if name in ours and name not in task["answers"]]
    searches = sorted(left, key=lambda name: name != resumed)
    return Order(task["index"], task["designs"], searches, resumed)


def _checkpoint(task: Task, ring: State | None, failure: str = "") -> Report:
    saved = Checkpoint(answers=task["answers"], ring=ring)
    return {"index": task["index"], "saved": saved, "failure": failure}
