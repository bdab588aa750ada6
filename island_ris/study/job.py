"""A whole job: rank 0 leads all ranks through the cases, one after another."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import Protocol

from island_ris.files.disk import make_folder, require_writable
from island_ris.files.locks import exclusive
from island_ris.islands.alarm import Alarm
from island_ris.islands.group import Group
from island_ris.study.cases import Case
from island_ris.study.ledger import Ledger, prepare
from island_ris.study.plan import Mode, Plan, make_plans
from island_ris.study.settings import Study
from island_ris.study.worker import work


class Observer(Protocol):
    """Who is told of the job's progress, on rank 0."""

    def case_begins(self, plan: Plan) -> None:
        """Work on a case is about to start."""

    def realization_finished(self) -> None:
        """A realization is safe in the result file."""


@contextmanager
def claimed(cases: list[Case], mode: Mode, ranks: int, rings: int | None) -> Iterator[list[Plan]]:
    """Lock, check and create every case's result file, and yield the plans."""
    with ExitStack() as locks:
        for case in cases:
            require_writable(case.path)
            make_folder(case.path)
            locks.enter_context(exclusive(case.path))
        plans = make_plans(cases, mode, ranks, rings)
        for plan in plans:  # all at once, so that a stopped sweep holds no older study's files
            prepare(plan)
        yield plans


class Job:
    """Rank 0 calls `lead` for the work and `dismiss` at the end; all other ranks call `follow`."""

    def __init__(self, world: Group, stop_requested: Callable[[], bool]) -> None:
        self.world, self._alarm = world, Alarm(world, stop_requested)
        self.under_way = False
        """Whether the other ranks are at work, so that a failure can only be ended by an abort."""

    def lead(self, plans: list[Plan], observer: Observer) -> bool:
        """Run the cases, and return whether all were finished."""
        for plan in plans:
            observer.case_begins(plan)
            with Ledger(plan, observer.realization_finished) as ledger:
                self.under_way = True
                study = plan.case.study
                self.world.broadcast({"study": study.values(), "rings": plan.rings})
                work(self.world, study, plan.rings, self._alarm, ledger)
                self.under_way = False
            if ledger.remaining:
                return False
        return True

    def dismiss(self, status: int) -> None:
        """Send the other ranks home with an exit status."""
        self.world.broadcast({"status": status})
        self._alarm.close()
        self.world.close()

    def follow(self) -> int:
        """Work on each case that rank 0 announces, and return the exit status."""
        self.under_way = True
        listening = replace(self.world, chores=self._alarm.poll)
        while "study" in (order := listening.broadcast(None)):
            work(self.world, Study.of(order["study"]), order["rings"], self._alarm, None)
        self._alarm.close()
        self.world.close()
        return int(order["status"])
