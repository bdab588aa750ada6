"""Rank 0's books for one case: what is left to do, the result file and the checkpoints."""

import warnings
from collections.abc import Callable
from typing import Self

import numpy as np

from island_ris.errors import StorageError
from island_ris.files.checkpoints import Checkpoints
from island_ris.files.result_reader import ResultReader
from island_ris.files.result_writer import ResultWriter, rewrite_results, write_results
from island_ris.search.base import State
from island_ris.study.plan import Plan


def _checkpoints(plan: Plan) -> Checkpoints:
    """Return the checkpoints, tied to the settings that their result file began with."""
    return Checkpoints(plan.case.path, plan.case.study.identity())


def prepare(plan: Plan) -> None:
    """Create the result file, or bring the one that is resumed up to date."""
    path = plan.case.path
    _checkpoints(plan).tidy()
    if not plan.resumed:
        _checkpoints(plan).clear()
        write_results(path, plan.header)
        return
    with ResultReader(path) as results:
        if damaged := int((~results.intact).sum()):
            warnings.warn(
                f"{path}: {damaged} damaged realizations are computed again", stacklevel=1
            )
        stored = results.header.attributes
        current = all(stored.get(key) == value for key, value in plan.header.attributes.items())
    if damaged or not current or (plan.remaining and not results.appendable):
        rewrite_results(path, plan.header)


class Ledger:
    """Hands out each unfinished realization once, and stores what comes back."""

    def __init__(self, plan: Plan, on_finished: Callable[[], None]) -> None:
        self._plan, self._on_finished = plan, on_finished
        self._checkpoints = _checkpoints(plan)
        self._writer = ResultWriter(plan.case.path)
        pairs = zip(plan.case.indices, plan.finished, strict=True)
        self._pending = (index for index, finished in pairs if not finished)
        self.remaining = plan.remaining

    def next_task(self) -> State | None:
        """Return the next realization, with its checkpoint if it has one."""
        if (index := next(self._pending, None)) is None:
            return None
        return {"index": index, "saved": self._checkpoints.load(index)}

    def file(self, report: State) -> None:
        """Store a record or a checkpoint."""
        if "saved" in report:
            self._checkpoints.save(report["index"], report["saved"])
            return
        self._writer.append(report["record"])
        self._checkpoints.discard(report["index"])
        self.remaining -= 1
        self._on_finished()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        self._writer.__exit__()
        if not failure and not self.remaining:
            self._checkpoints.clear()
            self._sort()

    def _sort(self) -> None:
        """Rings finish in any order. Put the rows in order, so that the file is always the same."""
        with ResultReader(self._plan.case.path) as results:
            if (np.diff(results.indices) > 0).all():
                return
        try:
            rewrite_results(results.path, self._plan.header)
        except StorageError as error:
            warnings.warn(f"{error}; it is complete, but its rows are not sorted", stacklevel=1)
