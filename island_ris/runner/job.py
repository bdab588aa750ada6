"""A whole job: rank 0 leads all ranks through the cases, one after another."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import Protocol, cast

from island_ris.errors import InputError
from island_ris.files.disk import make_folder, require_writable
from island_ris.files.locks import exclusive
from island_ris.islands.alarm import Alarm
from island_ris.islands.dispatch import Dispatcher
from island_ris.islands.group import Group
from island_ris.islands.ring import Stopped
from island_ris.runner.ledger import Ledger, prepare
from island_ris.runner.messages import Announcement, Ending
from island_ris.runner.plan import Plan
from island_ris.runner.worker import Worker
from island_ris.scenario.site import TABLE_SETTINGS, Site
from island_ris.study.ahead import Shelf
from island_ris.study.cases import Case
from island_ris.study.own.call import DesignFailed
from island_ris.study.own.code import Code, load_designs
from island_ris.study.settings import Study
from island_ris.study.sources import Realizations


class Observer(Protocol):
    """Who is told of the job's progress, on rank 0."""

    def case_begins(self, plan: Plan) -> None:
        """Work on a case is about to start."""

    def realization_finished(self) -> None:
        """A realization is safe in the result file."""


@contextmanager
def claimed(cases: list[Case], planned: Callable[[], list[Plan]]) -> Iterator[list[Plan]]:
    """Lock, check and create every case's result file, and yield the plans."""
    with ExitStack() as locks:
        for case in cases:
            require_writable(case.path)
            make_folder(case.path)
            locks.enter_context(exclusive(case.path))
        plans = planned()
        for plan in plans:  # all at once, so that a stopped sweep holds no older study's files
            prepare(plan)
        yield plans


def _holding(study: Study, site: Site | None) -> Study:
    """Give a study of a traced site what rank 0 has read of its tables."""
    if not (site and study.scenario.traced):
        return study
    tables = {name: getattr(study.scenario, name).holding(site) for name in TABLE_SETTINGS}
    return study.with_values(**tables)


class Job:
    """Rank 0 calls `lead` for the work and `dismiss` at the end; all other ranks call `follow`."""

    def __init__(self, world: Group, stop_requested: Callable[[], bool]) -> None:
        self.world, self._alarm = world, Alarm(world, stop_requested)
        self.under_way = False
        """Whether the other ranks are at work, so that a failure can only be ended by an abort."""
        self._site: Site | None = None

    def lead(self, plans: list[Plan], observer: Observer) -> None:
        """Run the cases. If a signal ends that early, raise `Stopped` once all work is saved."""
        self.agree_on_code(plans[0].case.study.designs, plans[0].codes)
        shelf = Shelf()
        for plan in plans:
            observer.case_begins(plan)
            with Ledger(plan, observer.realization_finished, shelf) as ledger:
                drawn = plan.realizations
                self.announce(plan.case.study, Announcement(starts=drawn.starts, rings=plan.rings))
                dispatcher = Dispatcher(self.world, plan.rings, self._alarm, ledger)
                Worker(dispatcher, drawn, plan.codes).work()
                self.under_way = False
            if ledger.failure:
                cause = self._alarm.cause
                raise DesignFailed(ledger.failure) from cause and cause.__cause__
            if ledger.remaining:
                raise Stopped

    def announce(self, study: Study, news: Announcement) -> None:
        """Have the other ranks `work` on a study."""
        self.under_way, news["study"] = True, study.values()
        # Only rank 0 reads a site's tables, so all ranks work on the same numbers.
        if study.scenario.traced and study.scenario.site is not self._site:
            self._site = study.scenario.site
            news["site"] = vars(self._site)
        self.world.broadcast(news)

    def work(self, news: Announcement, drawn: Realizations, codes: Mapping[str, Code]) -> None:
        """Do this rank's part of what was announced."""
        Worker(Dispatcher(self.world, news["rings"], self._alarm), drawn, codes).work()

    def require_no_stop(self) -> None:
        """End what rank 0 does before it leads, if a signal has come."""
        self._alarm.poll()
        if self._alarm.raised:
            raise Stopped

    def dismiss(self, ending: Ending) -> None:
        """Send the other ranks home."""
        self.world.broadcast(Announcement(ending=ending))
        self._alarm.close()
        self.world.close()

    def follow(self, functions: Mapping[str, Code] | None = None) -> Ending:
        """Work on each case that rank 0 announces, and return what it says at the end."""
        self.under_way = True
        listening, codes = replace(self.world, poll=self._alarm.poll), dict(functions or {})
        while "ending" not in (news := cast(Announcement, listening.broadcast(None))):
            if "study" in news:
                self._site = Site.of(**news["site"]) if "site" in news else self._site
                study = _holding(Study.of(news["study"]), self._site)
                self.work(news, Realizations(study, news["starts"]), codes)
                continue
            try:
                codes = load_designs(news["designs"], codes)
                changed = [n for n, its in news["digests"].items() if codes[n].digest != its]
                self.world.gather(changed and f"the code of {changed[0]} differs from rank 0's")
            except InputError as error:
                self.world.gather(str(error))
        self.under_way = False
        self._alarm.close()
        self.world.close()
        return news["ending"]

    def agree_on_code(self, designs: Sequence[str], codes: Mapping[str, Code]) -> None:
        """Have all ranks load the user's files now, so that a later edit cannot reach some."""
        if not codes:
            return
        digests = {name: code.digest for name, code in codes.items() if code.file}
        self.world.broadcast(Announcement(designs=designs, digests=digests))
        for rank, problem in enumerate(self.world.gather("")):
            if problem:
                raise InputError(f"on rank {rank}: {problem}")
