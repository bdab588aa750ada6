"""Whether a design of one's own is still the one whose results a file holds.

No digest can tell, since a design may depend on anything. But designs are seeded, so we run it
again on the finished realizations, and compare.
"""

import time
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from island_ris.circle import wrap
from island_ris.errors import warn
from island_ris.files.results.format import POWERS_BY_AXES, Record
from island_ris.files.results.reader import ResultReader
from island_ris.islands.waiting import nothing
from island_ris.links.choice import link_of
from island_ris.runner.imported import Imported
from island_ris.runner.records import Provenance, assemble, marks_of
from island_ris.study.designs import Designer
from island_ris.study.own.code import Code
from island_ris.study.own.source import is_source_digest
from island_ris.study.sources import Realizations

CHECK_SECONDS = 30.0
"""What a resume spends on each design, beyond one realization a file. All other ranks wait."""
_POWERS = set(POWERS_BY_AXES.values())
_PHASES = {"phases", "transmission_phases"}
_OF_GAINS = 1e-2  # those that a design leaves out come from a climb, to which rounding does more
_ROUNDING = 1e-9  # in radians or shares of the power: what another machine's arithmetic may change


@dataclass(frozen=True)
class Versions:
    """What the user says of the designs' results in files: which to compute again, or to trust."""

    redo: Collection[str] = ()
    trust: Collection[str] = ()
    poll: Callable[[], None] = nothing
    """Raises if the job is to stop."""

    def doubts(
        self,
        path: Path,
        codes: Mapping[str, Code | Imported],
        realizations: Realizations,
        share: float,
    ) -> dict[str, str]:
        """Say why each design's results in a file cannot be kept, in a `share` of the time."""
        with ResultReader(path) as results:
            stored = Provenance.read(results).code
            found = {
                name: self._doubt(results, code, stored[name], realizations, share)
                if isinstance(code, Code)
                else code.doubt(name, results)
                for name, code in codes.items()
                if name in stored and name not in self.trust
            }
        return {name: doubt for name, doubt in found.items() if doubt}

    def _doubt(
        self, results: ResultReader, code: Code, digest: str, drawn: Realizations, share: float
    ) -> str:
        place = Provenance.read(results).case.study.labels.index(code.name)
        rows, deadline = results.ordered_rows(), time.monotonic() + share * CHECK_SECONDS
        # The newest first, and then ever finer samples of all the others.
        for done, back in enumerate(sorted(range(len(rows)), key=lambda n: f"{n:032b}"[::-1])):
            if done and time.monotonic() > deadline:
                checked = f"time allowed a check of only {done} of {len(rows)} realizations"
                if not is_source_digest(digest):
                    warn(f"{code.name} seems unchanged, but {checked}")
                elif digest != code.digest:
                    return f"the source of the design {code.name} has changed, and {checked}"
                break
            record = results.record(int(rows[-1 - back]))
            again = self._again(code, drawn, index := int(record["realization"]))
            gaps = {
                "phases": [wrap(again[n] - record[n][place]) for n in again.keys() & _PHASES],
                "splits": [again[n] - record[n][place] for n in again.keys() & {"splits"}],
                "powers": [again[n] - record[n][place] for n in again.keys() & _POWERS],
            }
            same = {what: (np.abs(gap) <= _ROUNDING).all() for what, gap in gaps.items()} | {
                "gains": "gains" not in again
                or np.allclose(again["gains"], record["gains"][place], _OF_GAINS, _OF_GAINS),
                # Release 1.1.0 did not count those of copies and of other processes.
                "evaluations": np.equal(again["evaluations"], record["evaluations"][place])
                or not is_source_digest(digest),
            }
            for what in (what for what, agrees in same.items() if not agrees):
                return (
                    f"the design {code.name} has changed, or is not repeatable: "
                    f"its {what} in realization {index} differ from the file's"
                )
        return ""

    def _again(self, code: Code, realizations: Realizations, index: int) -> Record:
        study, stats = realizations.study, realizations.statistics(index)
        link = link_of(stats, study.system, study.search.tolerance, (study.seed, index))
        designer = Designer(link, study.search, study.seed, index, marks_of(study))
        outcome = designer.judge(code.name, designer.run_own(code.name, code, self.poll))
        return assemble(outcome, link.powers.axes)
