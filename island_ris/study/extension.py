"""Adding designs to a study that has results.

Records have a fixed size, so the result file cannot take another design in place. The wider records
grow in a *draft*, a result file of their own among the checkpoints, which takes the study's place
once it is complete. Until then the study's file is only read.
"""

import hashlib
import json
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Self

from island_ris.files.results.checkpoints import folder_of
from island_ris.files.results.format import Record
from island_ris.files.results.reader import ResultReader
from island_ris.study.records import Provenance


def draft_path(provenance: Provenance) -> Path:
    """Return where the records of exactly these designs grow."""
    key = json.dumps(
        [provenance.case.study.labels, provenance.code, provenance.case.study.realizations],
        sort_keys=True,
    )
    name = f"draft-{hashlib.sha256(key.encode()).hexdigest()[:12]}.nc"
    return folder_of(provenance.case.path) / name


def drafts_of(output: Path) -> list[Path]:
    """List the drafts that jobs have left for a result file."""
    return sorted(folder_of(output).glob("draft-*.nc"))


class Earlier:
    """The results in other files that still hold: a design's, unless its code has changed."""

    def __init__(self, provenance: Provenance, files: Mapping[Path, Provenance]) -> None:
        self._open, self._files = ExitStack(), []
        for path, stored in files.items():
            reader = self._open.enter_context(ResultReader(path))
            rows = {int(reader.indices[row]): int(row) for row in reader.ordered_rows()}
            places = {
                name: place
                for place, name in enumerate(stored.case.study.labels)
                if stored.code.get(name) == provenance.code.get(name)
            }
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

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._open.close()
