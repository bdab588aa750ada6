"""Rank 0's books for one case: what is left to do, the result file and the checkpoints."""

from collections.abc import Callable
from contextlib import ExitStack
from typing import Self

import numpy as np

from island_ris.errors import StorageError, warn
from island_ris.files.disk import make_folder
from island_ris.files.results.checkpoints import Checkpoints
from island_ris.files.results.reader import ResultReader
from island_ris.files.results.writer import ResultWriter, rewrite_results, write_results
from island_ris.runner.extension import Earlier, drafts_of
from island_ris.runner.messages import Report, Task
from island_ris.runner.plan import Plan
from island_ris.runner.records import joined
from island_ris.study.ahead import Shelf


def _checkpoints(plan: Plan) -> Checkpoints:
    """Return the checkpoints, tied to the settings that their result file began with."""
    # They are written while a design runs too, which may have changed the working folder.
    return Checkpoints(plan.case.path.absolute(), plan.case.study.identity())


def prepare(plan: Plan) -> None:
    """Create the file that is to grow, or bring the one that is resumed up to date."""
    path = plan.target
    _checkpoints(plan).tidy()
    if not plan.resumed:
        _clear(plan)
    if plan.fresh:
        make_folder(path)
        write_results(path, plan.header)
        return
    with ResultReader(path) as results:
        if damaged := int((~results.intact).sum()):
            warn(f"{path}: {damaged} damaged realizations are computed again")
        stored = results.header.attributes
        current = all(stored.get(key) == value for key, value in plan.header.attributes.items())
    if damaged or not current or (plan.remaining and not results.appendable):
        rewrite_results(path, plan.header)


def _clear(plan: Plan) -> None:
    for draft in drafts_of(plan.case.path):
        draft.unlink()
    _checkpoints(plan).clear()


class Ledger:
    """Hands out each unfinished realization once, and stores what comes back."""

    def __init__(self, plan: Plan, on_finished: Callable[[], None], shelf: Shelf) -> None:
        self._plan, self._on_finished, self._shelf = plan, on_finished, shelf
        self._checkpoints, self._open = _checkpoints(plan), ExitStack()
        self._earlier = Earlier(plan.sources, self._open)
        self._writer = self._open.enter_context(ResultWriter(plan.target))
        pairs = zip(plan.case.indices, plan.finished, strict=True)
        self._pending = (index for index, finished in pairs if not finished)
        self.remaining = self._undealt = plan.remaining
        self._noticed = False
        self.failure = ""
        """Why a user's design failed, if one did."""

    def next_tasks(self, wanted: int) -> list[Task]:
        """Return the next realizations, but no more than a ring's share of those that are left."""
        count = 0 if self.failure else min(wanted, -(-self._undealt // self._plan.rings))
        self._undealt -= count
        return [self._task(next(self._pending)) for _ in range(count)]

    def store(self, report: Report) -> None:
        """Store a finished realization or a checkpoint."""
        index = report["index"]
        if "saved" in report:
            self._checkpoints.save(index, dict(report["saved"]))
            self.failure = self.failure or report.get("failure", "")
            return
        if report["notice"] and not self._noticed:
            self._noticed = True
            warn(f"in realization {index}, and perhaps others, {report['notice']}")
        self._shelf.put(self._plan.case, index, report["ahead"])
        columns = self._earlier.columns(index) | report["columns"]
        self._writer.append(joined(index, [columns[name] for name in self._plan.case.study.labels]))
        self._checkpoints.discard(index)
        self.remaining -= 1
        self._on_finished()

    def _task(self, index: int) -> Task:
        """Return what is wanted of a realization, with what still holds of its checkpoint."""
        known = self._earlier.columns(index)
        designs = [name for name in self._plan.case.study.labels if name not in known]
        saved = self._checkpoints.load(index) or {"answers": {}, "ring": None}
        shelved = self._shelf.get(self._plan.case, index)
        answers = {
            name: answer
            for name, answer in (saved["answers"] | shelved).items()
            if name in designs and name not in self._plan.codes  # which may have changed since
        }
        imported = self._plan.imported
        answers |= {name: imported[name].answer(index) for name in imported.keys() & designs}
        ring = saved["ring"] if saved["ring"] and saved["ring"]["design"] in designs else None
        return {"index": index, "designs": designs, "answers": answers, "ring": ring}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        self._open.close()
        if failure or self.remaining:
            return
        if (path := self._plan.case.path) == self._plan.target:
            self._checkpoints.clear()
            self._sort()
            return
        with ResultReader(self._plan.target) as draft:
            rewrite_results(path, self._plan.header, lambda _: draft.intact_records())
        _clear(self._plan)

    def _sort(self) -> None:
        """Rings finish in any order. Put the rows in order, so that the file is always the same."""
        with ResultReader(self._plan.case.path) as results:
            if (np.diff(results.indices) > 0).all():
                return
        try:
            rewrite_results(results.path, self._plan.header)
        except StorageError as error:
            warn(f"{error}; it is complete, but its rows are not sorted")
