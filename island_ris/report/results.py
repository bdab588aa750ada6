"""The contents of a result file, as summaries and figures use them."""

from dataclasses import dataclass
from pathlib import Path
from typing import Self

from island_ris.arrays import Array
from island_ris.errors import InputError, suggestion
from island_ris.files.result_reader import ResultReader
from island_ris.study.cases import Case, case_label
from island_ris.study.designs import design_name
from island_ris.study.records import Provenance


@dataclass(frozen=True)
class Results:
    """An open result file with at least one realization, and the designs to report."""

    reader: ResultReader
    case: Case
    designs: tuple[str, ...]

    @classmethod
    def of(cls, reader: ResultReader, designs: list[str] | None = None) -> Self:
        """Choose these designs, or all."""
        reader.require_intact()
        case = Provenance.read(reader).case
        if not len(reader.indices):
            raise InputError(f"{reader.path}: holds no finished realization yet")
        results = cls(reader, case, tuple(map(design_name, designs or case.study.designs)))
        for design in results.designs:
            results.column(design)
        return results

    @property
    def path(self) -> Path:
        """The file."""
        return self.reader.path

    @property
    def label(self) -> str:
        """The swept values, or else the file's name."""
        return case_label(self.case.swept) or self.path.stem

    def column(self, design: str) -> int:
        """Return where a design lies along the file's `design` axis."""
        if design not in (held := self.case.study.designs):
            raise InputError(f"{self.path}: has no design {design!r}; {suggestion(design, held)}")
        return held.index(design)

    def by_design(self, variable: str) -> dict[str, Array]:
        """Return a variable for each chosen design, with the realizations along the first axis."""
        values = self.reader.read(variable)
        return {design: values[:, self.column(design)] for design in self.designs}

    def realization(self, index: int | None) -> tuple[int, dict[str, dict[str, Array]]]:
        """Return one realization, by default the first: its index, and its values by design."""
        indices = self.reader.indices.tolist()
        if (index := min(indices) if index is None else index) not in indices:
            raise InputError(f"{self.path}: does not hold realization {index}")
        record = self.reader.record(indices.index(index))
        return index, {
            design: {name: row[self.column(design)] for name, row in record.items() if row.ndim}
            for design in self.designs
        }
