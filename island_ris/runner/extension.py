"""Adding designs to a study that has results.

Records have a fixed size, so the result file cannot take another design in place. The wider records
grow in a *draft*, a result file of their own among the checkpoints, which takes the study's place
once it is complete. Until then the study's file is only read.
"""

import hashlib
import json
from collections.abc import Collection, Mapping
from contextlib import ExitStack
from pathlib import Path

from island_ris.files.results.checkpoints import folder_of
from island_ris.files.results.format import Record
from island_ris.files.results.reader import ResultReader
from island_ris.runner.records import Provenance


def draft_path(provenance: Provenance, redo: Collection[str], attempt: int) -> Path:
    """Return where the records of exactly these designs grow, with those of `redo` made anew."""
    study = provenance.case.study
    parts = [study.labels, provenance.code, study.realizations]
    key = json.dumps([*parts, sorted(redo), attempt] if redo else parts, sort_keys=True)
    name = f"draft-{hashlib.sha256(key.encode()).hexdigest()[:12]}.nc"
    return folder_of(provenance.case.path) / name


def drafts_of(output: Path) -> list[Path]:
    """List the drafts that jobs have left for a result file."""
    return sorted(folder_of(output).glob("draft-*.nc"))


class Earlier:
    """The results in other files that still hold: those of the designs named with each."""

    def __init__(self, files: Mapping[Path, Collection[str]], stack: ExitStack) -> None:
        """Open the files, which can be read until `stack` closes."""
        self._files = []
        for path, names in files.items():
            reader = stack.enter_context(ResultReader(path))
            rows = {int(reader.indices[row]): int(row) for row in reader.ordered_rows()}
            labels = Provenance.read(reader).case.study.labels
            places = {name: labels.index(name) for name in names}
            self._files.append((reader, rows, places))

    def columns(self, index: int) -> dict[str, Record]:
        """Return each design's part of a realization's record."""
        columns = {}
        for reader, rows, places in self._files:
            if index in rows:
                record = reader.record(rows[index])
                del record["realization"]
                for name, place in places.items():
                    columns[name] = {variable: values[place] for variable, values in record.items()}
        return columns
