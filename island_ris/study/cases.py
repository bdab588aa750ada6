"""A study's cases: one for each combination of the swept settings, each with its own file."""

import itertools
import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, Self

from island_ris import limits
from island_ris.errors import InputError
from island_ris.study.settings import Study, Values, section_of
from island_ris.study.study_file import Draft


class Shard(NamedTuple):
    """Every `parts`-th realization, starting from `part`."""

    part: int = 0
    parts: int = 1

    @classmethod
    def parse(cls, text: str) -> Self:
        """Read `I/COUNT`."""
        found = re.fullmatch(r"\s*(\d{1,9})\s*/\s*(\d{1,9})\s*", text)
        if not found or int(found[1]) >= int(found[2]):
            raise InputError(f"shard is {text!r}; expected I/COUNT with I from 0 to COUNT − 1")
        return cls(int(found[1]), int(found[2]))

    def __str__(self) -> str:
        return f"{self.part}/{self.parts}"


@dataclass(frozen=True)
class Case:
    """The part of one case that this job computes."""

    study: Study
    swept: Values
    """The values that set this case apart from the others of its sweep."""
    shard: Shard

    @property
    def path(self) -> Path:
        """The result file."""
        return case_path(Path(self.study.output), self.swept)

    @property
    def indices(self) -> range:
        """The realizations to compute."""
        return range(self.shard.part, self.study.realizations, self.shard.parts)


def _spell(value: Any) -> str:
    if isinstance(value, list):
        return ",".join(map(_spell, value))
    return str(value).removesuffix(".0")


def case_label(swept: Values) -> str:
    """Return, for instance, `elements = 100, phase_bits = 2`."""
    return ", ".join(f"{name} = {_spell(value)}" for name, value in swept.items())


def case_path(output: Path, swept: Values) -> Path:
    """Return, for instance, `results_elements-100.nc`."""
    ending = "".join(f"_{name}-{_spell(value)}" for name, value in swept.items())
    return output.with_name(f"{output.stem}{ending}{output.suffix}")


def require_result_name(output: str | Path) -> None:
    """Refuse a name that other programs would not take for netCDF."""
    if Path(output).suffix.lower() != ".nc":
        raise InputError(f"output is {str(output)!r}; expected a file name ending in .nc")


def expand(draft: Draft, shard: Shard) -> list[Case]:
    """Validate every case of a study."""
    for name, values in draft.sweep.items():
        if not section_of(name):
            raise InputError(f"sweep: {name} cannot vary; expected a scenario or search setting")
        if not isinstance(values, list) or not values:
            raise InputError(f"sweep: {name} is {values!r}; expected a list of values")
    if (count := math.prod(map(len, draft.sweep.values()))) > limits.MAX_CASES:
        raise InputError(f"sweep has {count:,} cases; the limit is {limits.MAX_CASES}")
    if draft.values.get("statistics"):
        for name in draft.values | draft.sweep:
            if section_of(name) == "scenario":
                raise InputError(f"{name} has no effect, since statistics replace the scenario")

    cases: dict[Path, Case] = {}
    for chosen in itertools.product(*draft.sweep.values()):
        study = Study.of(draft.values | dict(zip(draft.sweep, chosen, strict=True)))
        require_result_name(study.output)
        case = Case(study, {name: study.values()[name] for name in draft.sweep}, shard)
        if cases.setdefault(case.path, case) is not case:
            raise InputError(f"sweep lists {case_label(case.swept)} twice")
    return list(cases.values())
