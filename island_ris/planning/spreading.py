"""Trials on all ranks. Each takes every n-th of a batch, so none waits to be handed the next."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from island_ris.errors import InputError
from island_ris.islands.group import Tag
from island_ris.islands.ring import Stopped
from island_ris.islands.waiting import wait_until
from island_ris.planning.journal import Journal
from island_ris.planning.trials import Bench, Finding, SiteTrial
from island_ris.runner.job import Job
from island_ris.runner.messages import Announcement
from island_ris.study.own.code import Code
from island_ris.study.settings import Study
from island_ris.study.sources import Realizations


class PlacingJob(Job):
    """A job in which rank 0 calls `make`. The others send it each finding, and then an ending."""

    def make(
        self,
        study: Study,
        codes: Mapping[str, Code],
        trials: Sequence[SiteTrial],
        journal: Journal,
        on_found: Callable[[], None],
    ) -> None:
        """Put these trials into the journal, or raise `Stopped` after those that were finished."""
        endings: list[str] = []

        def take(report: Finding | str) -> None:
            if isinstance(report, str):
                endings.append(report)
            else:
                journal.add(report)
                on_found()

        def poll() -> None:
            self._alarm.poll()
            while (rank := self.world.sender(Tag.REPORT)) is not None:
                take(self.world.receive(rank, Tag.REPORT))

        keys = list(dict.fromkeys(trial.design_key for trial in trials))
        batch = {
            "trials": [(trial, keys.index(trial.design_key)) for trial in trials],
            "designs": [journal.designs.get(key) for key in keys],
        }
        self.announce(study, Announcement(starts=(), batch=batch))
        self._share(study, codes, batch, take, poll)
        wait_until(lambda: len(endings) == self.world.size, poll)
        self.under_way = False
        for failure in filter(None, endings):
            raise InputError(failure) from self._alarm.cause and self._alarm.cause.__cause__
        if any(trial not in journal.values for trial in trials):
            raise Stopped

    def work(self, news: Announcement, drawn: Realizations, codes: Mapping[str, Code]) -> None:
        """Make this rank's share of a batch."""

        def send(report: Finding | str) -> None:
            self.world.send(report, 0, Tag.REPORT)

        self._share(drawn.study, codes, news["batch"], send, self._alarm.poll)
        self.world.flush()

    def _share(
        self,
        study: Study,
        codes: Mapping[str, Code],
        batch: Mapping[str, Any],
        report: Callable[[Finding | str], None],
        poll: Callable[[], None],
    ) -> None:
        """Report each finding, and last the cause of a failure, or no text."""

        def go_on() -> None:
            poll()
            if self._alarm.raised:
                raise Stopped

        bench, failure = Bench(study, codes, go_on), ""
        try:
            for (surfaces, drop), key in batch["trials"][self.world.rank :: self.world.size]:
                go_on()
                report(bench.find(SiteTrial(tuple(surfaces), drop), batch["designs"][key]))
        except Stopped:
            pass
        except InputError as error:
            self._alarm.cause, failure = error, f"with surfaces {list(surfaces)}: {error}"
            self._alarm.poll()
        report(failure)
