"""Rank 0 deals realizations out to the rings and takes in what they send, between its own work."""

from typing import Generic, Protocol, TypeVar

from island_ris.islands.alarm import Alarm
from island_ris.islands.group import Group, Tag
from island_ris.islands.placement import ring_of
from island_ris.islands.waiting import wait_until

Task = TypeVar("Task")
Report = TypeVar("Report", contravariant=True)


class WorkQueue(Protocol[Task, Report]):
    """Where rank 0 takes work from, and puts its results."""

    def next_tasks(self, wanted: int) -> list[Task]:
        """Return at most so many pieces of work that nobody has been given."""

    def store(self, report: Report) -> None:
        """Store a finished or a half-finished piece of work."""


class Dispatcher(Generic[Task, Report]):
    """The link between the rings' leaders and the queue, which only rank 0 has.

    A ring asks for its next tasks when it is free, so rings of unequal speed all stay busy.
    """

    def __init__(
        self, world: Group, rings: int, alarm: Alarm, queue: WorkQueue[Task, Report] | None = None
    ) -> None:
        self._world, self.alarm, self._queue, self._working = world, alarm, queue, rings
        self._mail = world.part(range(world.size), alarm.poll)
        self.ring = world.part(ring_of(world.rank, world.size, rings), self.poll)
        """This rank's ring, which keeps the job moving while it waits."""

    def poll(self) -> None:
        """Keep the job moving. Every rank calls this between steps and while it waits."""
        self.alarm.poll()
        while self._queue and (leader := self._world.sender(Tag.REPORT)) is not None:
            reports, wanted = self._world.receive(leader, Tag.REPORT)
            while reports:  # so that rank 0 holds one ring's checkpoint at a time
                self._queue.store(reports.pop(0))
            if wanted:
                self._world.deliver(self._deal(self._queue, wanted), leader, Tag.TASK)

    def report(self, report: Report) -> None:
        """Have rank 0 store half-finished work."""
        if self._queue:
            self._queue.store(report)
        else:
            self._mail.send([[report], 0], 0, Tag.REPORT)
            self._mail.flush()

    def exchange(self, reports: list[Report], wanted: int) -> list[Task]:
        """Hand in work for this ring's next tasks; none ends the ring's work."""
        if self._queue is None:
            self._mail.send([reports, wanted], 0, Tag.REPORT)
            return list(self._mail.receive(0, Tag.TASK))
        for report in reports:
            self._queue.store(report)
        self.poll()
        return self._deal(self._queue, wanted)

    def finish(self) -> None:
        """On rank 0, go on serving until every ring has been sent home."""
        if self._queue:
            wait_until(lambda: not self._working, self.poll)
            self._world.flush()

    def _deal(self, queue: WorkQueue[Task, Report], wanted: int) -> list[Task]:
        tasks = [] if self.alarm.raised else queue.next_tasks(wanted)
        self._working -= not tasks
        return tasks
