"""Rank 0 deals realizations out to the rings and takes in what they send, between its own work."""

from typing import Protocol

from island_ris.islands.alarm import Alarm
from island_ris.islands.group import Group, Tag
from island_ris.islands.waiting import wait_until
from island_ris.search.state import State


class Desk(Protocol):
    """Rank 0's books."""

    def next_tasks(self, wanted: int) -> list[State]:
        """Return at most so many pieces of work that nobody has been given."""

    def file(self, report: State) -> None:
        """Store a finished or a half-finished piece of work."""


class Dispatcher:
    """The link between the rings' leaders and the desk, which only rank 0 has.

    A ring asks for its next tasks when it is free, so rings of unequal speed all stay busy.
    """

    def __init__(self, world: Group, rings: int, alarm: Alarm, desk: Desk | None) -> None:
        self._world, self._alarm, self._desk, self._working = world, alarm, desk, rings
        self._mail = world.part(range(world.size), alarm.poll)

    def chores(self) -> None:
        """Keep the job moving. Every rank calls this between steps and while it waits."""
        self._alarm.poll()
        while self._desk and (leader := self._world.sender(Tag.REPORT)) is not None:
            reports, wanted = self._world.receive(leader, Tag.REPORT)
            while reports:  # so that rank 0 holds one ring's checkpoint at a time
                self._desk.file(reports.pop(0))
            if wanted:
                self._world.deliver(self._deal(self._desk, wanted), leader, Tag.TASK)

    def report(self, report: State) -> None:
        """Have rank 0 store half-finished work."""
        if self._desk:
            self._desk.file(report)
        else:
            self._mail.send([[report], 0], 0, Tag.REPORT)
            self._mail.flush()

    def exchange(self, reports: list[State], wanted: int) -> list[State]:
        """Hand in work for this ring's next tasks; none ends the ring's work."""
        if self._desk is None:
            self._mail.send([reports, wanted], 0, Tag.REPORT)
            tasks: list[State] = self._mail.receive(0, Tag.TASK)
            return tasks
        for report in reports:
            self._desk.file(report)
        self.chores()
        return self._deal(self._desk, wanted)

    def finish(self) -> None:
        """On rank 0, go on serving until every ring has been sent home."""
        if self._desk:
            wait_until(lambda: not self._working, self.chores)
            self._world.flush()

    def _deal(self, desk: Desk, wanted: int) -> list[State]:
        tasks = [] if self._alarm.raised else desk.next_tasks(wanted)
        self._working -= not tasks
        return tasks
