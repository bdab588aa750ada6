"""Rank 0 deals realizations out to the rings and takes in what they send, between its own work."""

from typing import Protocol

from island_ris.islands.alarm import Alarm
from island_ris.islands.group import Group, Tag
from island_ris.islands.waiting import wait_until
from island_ris.search.base import State


class Desk(Protocol):
    """Rank 0's books."""

    def next_task(self) -> State | None:
        """Return work that nobody has been given, if any is left."""

    def file(self, report: State) -> None:
        """Store a finished or a half-finished piece of work."""


class Dispatcher:
    """The link between the rings' leaders and the desk, which only rank 0 has.

    A ring asks for its next task when it is free, so rings of unequal speed all stay busy.
    """

    def __init__(self, world: Group, rings: int, alarm: Alarm, desk: Desk | None) -> None:
        self._world, self._alarm, self._desk, self._working = world, alarm, desk, rings
        self._mail = world.part(range(world.size), alarm.poll)

    def chores(self) -> None:
        """Keep the job moving. Every rank calls this between steps and while it waits."""
        self._alarm.poll()
        while self._desk and (leader := self._world.sender(Tag.REPORT)) is not None:
            report, wants_task = self._world.receive(leader, Tag.REPORT)
            if report:
                self._desk.file(report)
            del report  # so that rank 0 holds one ring's checkpoint at a time
            if wants_task:
                self._world.deliver(self._deal(self._desk), leader, Tag.TASK)

    def report(self, report: State) -> None:
        """Have rank 0 store half-finished work."""
        if self._desk:
            self._desk.file(report)
        else:
            self._mail.send([report, False], 0, Tag.REPORT)
            self._mail.flush()

    def exchange(self, report: State | None) -> State | None:
        """Hand in finished work, if any, for this ring's next task; None ends the ring's work."""
        if self._desk is None:
            self._mail.send([report, True], 0, Tag.REPORT)
            task: State | None = self._mail.receive(0, Tag.TASK)
            return task
        if report:
            self._desk.file(report)
        self.chores()
        return self._deal(self._desk)

    def finish(self) -> None:
        """On rank 0, go on serving until every ring has been sent home."""
        if self._desk:
            wait_until(lambda: not self._working, self.chores)
            self._world.flush()

    def _deal(self, desk: Desk) -> State | None:
        task = None if self._alarm.raised else desk.next_task()
        self._working -= task is None
        return task
