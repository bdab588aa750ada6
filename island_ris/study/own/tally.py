"""The evaluations of one call of a design, in whichever threads and processes it makes them.

Other processes append theirs to a temporary file, whose name travels with the objective.
"""

import os
import tempfile
import threading
from array import array
from contextlib import suppress
from pathlib import Path

import numpy as np

from island_ris.errors import InputError
from island_ris.study.outcomes import Answer

_CALL_BYTES = 16  # its cost and its best value, as doubles
_open: set[Path] = set()


class Tally:
    """One thread at a time may use it. In another process, it is made from its `path`."""

    def __init__(self, path: Path | None = None, count: int = 0) -> None:
        self._owner = (0, 0) if path else (os.getpid(), threading.get_ident())
        if path is None:
            descriptor, name = tempfile.mkstemp(prefix="island_ris-", suffix=".tally")
            os.close(descriptor)
            _open.add(path := Path(name))
        self.path, self.own_count = path, count
        self._calls, self._others_count, self._read, self._ordered = array("d"), 0, 0, True

    def add(self, cost: int, best: float) -> None:
        """Count a call of the objective."""
        if os.getpid() != self._owner[0]:
            with suppress(FileNotFoundError):
                with os.fdopen(os.open(self.path, os.O_WRONLY | os.O_APPEND), "wb") as file:
                    file.write(array("d", (cost, best)))
                return
        elif self.path in _open or not _open:  # after the run, a program may use it as it likes
            self._calls.extend((cost, best))
            self.own_count += cost
            self._ordered &= threading.get_ident() == self._owner[1]
            return
        raise InputError(
            "this objective is that of an earlier realization, or of another machine; "
            "a pool that is kept must be sent each realization's objective"
        )

    def count(self) -> int:
        """Return the evaluations so far."""
        with suppress(FileNotFoundError), self.path.open("rb") as file:
            file.seek(self._read)
            data = file.read()
            calls = array("d", data[: len(data) - len(data) % _CALL_BYTES])
            self._calls.extend(calls)
            self._read += len(calls) * calls.itemsize
            self._others_count += int(sum(calls[::2]))
        return self.own_count + self._others_count

    def close(self) -> None:
        """Take no more calls from other processes."""
        self.count()
        _open.discard(self.path)
        self.path.unlink(missing_ok=True)

    def curve(self, points: int) -> Answer:
        """Return the `best` value so far, at evenly spread counts of evaluations `spent`.

        The order of parallel calls is luck. So they are taken worst first, which is repeatable,
        and never flatters the design.
        """
        total, (costs, values) = self.count(), np.array(self._calls).reshape(-1, 2).T
        order = slice(None) if self._ordered and not self._read else np.lexsort((costs, values))
        counts, best = costs[order].cumsum(), np.maximum.accumulate(values[order])
        if not (feasible := np.isfinite(best)).any():
            return {"spent": np.linspace(0, total, points + 1)[1:].round()}
        spent = np.linspace(total, counts[feasible][0], points)[::-1].round()
        return {"spent": spent, "best": best[np.searchsorted(counts, spent, side="right") - 1]}
