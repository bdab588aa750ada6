"""A study's cases: one for each combination of the swept settings, each with its own file."""

import hashlib
import itertools
import json
import math
import os
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, Self

from island_ris import limits
from island_ris.errors import InputError, shown
from island_ris.files.results.reader import ResultReader
from island_ris.scenario.site import TABLE_SETTINGS
from island_ris.study.positions import is_positions_file, with_positions
from island_ris.study.settings import RULES_FOR_FILES, Study, Values, applies_to_files, section_of
from island_ris.study.site_tables import SiteReader
from island_ris.study.study_file import IN_STEP, Draft

_LONGEST_NAME = 236  # bytes; file systems allow 255, and checkpoints and figures add to the name
_LONGEST_ENDING = 180  # bytes for the swept values: more would leave less for the output's own name
_LONGEST_VALUE = 48  # characters, beyond which a digest is shorter to read than the value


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
    if isinstance(value, list) and not any(isinstance(each, list | dict) for each in value):
        return ",".join(map(_spell, value)) or "empty"
    if isinstance(value, list | dict):
        return _digest(value)
    return "none" if value is None else str(value).removesuffix(".0")


def _digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()[:8]


def _brief(value: Any) -> str:
    text = _spell(value)
    return text if len(text) <= _LONGEST_VALUE else _digest(value)


def case_label(swept: Values) -> str:
    """Return, for instance, `elements = 100, phase_bits = 2`."""
    return ", ".join(f"{name} = {_brief(value)}" for name, value in swept.items())


def case_path(output: Path, swept: Values) -> Path:
    """Return, for instance, `results_elements-100.nc`.

    Where the name would be too long, a digest stands for each long value, or else for the case.
    """

    def ending(spell: Callable[[Any], str]) -> str:
        text = "".join(f"_{name}-{spell(value)}" for name, value in swept.items())
        return re.sub(r"[^\w.,+-]", "-", text)

    for each in (ending(_spell), ending(_brief), f"_case-{_digest(swept)}" if swept else ""):
        path = output.with_name(f"{output.stem}{each}{output.suffix}")
        # The ending has its own limit, so that shards and their merged file get the same one.
        fits = len(each.encode()) <= _LONGEST_ENDING
        if (fits and len(os.fsencode(path.name)) <= _LONGEST_NAME) or os.path.lexists(path):
            break
    return path


def require_own_shard(case: Case) -> None:
    """Refuse to write one shard to the file of another, whose work would be lost."""
    if case.shard.parts == 1:
        return
    try:
        with ResultReader(case.path) as results:
            held = Shard.parse(results.header.attributes.get("shard", ""))
    except InputError:  # no result file is there
        return
    if held.parts > 1 and held.part != case.shard.part:
        raise InputError(
            f"{case.path}: holds shard {held}, which shard {case.shard} would replace; give each "
            "shard its own --output, or set `output` in the study file to have them numbered"
        )


def require_result_name(output: str | Path) -> None:
    """Refuse a name that other programs would not take for netCDF."""
    if Path(output).suffix.lower() != ".nc":
        raise InputError(f"output is {str(output)!r}; expected a file name ending in .nc")


def expand(draft: Draft, shard: Shard) -> list[Case]:
    """Validate every case of a study."""
    _require_sound_sweep(draft)
    if draft.values.get("statistics"):
        swept = [(name, value) for name, values in draft.swept.items() for value in values]
        for name, value in (*draft.values.items(), *swept):
            if not applies_to_files(name, value):
                rules = " or ".join(RULES_FOR_FILES.get(name, ()))
                but = f"; only {rules} replaces what they hold" if rules else ""
                raise InputError(
                    f"{name} has no effect, since statistics replace the scenario{but}"
                )

    fixed, sites = with_positions(draft.values), SiteReader()
    if any(str(kind).strip().lower() == "star" for kind in draft.swept.get("surface_type", ())):
        # So that all kinds meet the same channels, pilots and clusters.
        fixed |= {"two_sided": True}
    cases: dict[Path, Case] = {}
    choices = {name: _choices(name, values) for name, values in draft.swept.items()}
    axes = (zip(*(choices[n] for n in key.split(IN_STEP)), strict=True) for key in draft.sweep)
    for steps in itertools.product(*axes):
        chosen = [choice for step in steps for choice in step]
        study = Study.of(sites.resolve(fixed | {choice.name: choice.value for choice in chosen}))
        require_result_name(study.output)
        values = study.values() | study.identity()
        case = Case(study, {each.name: each.file or values[each.name] for each in chosen}, shard)
        if cases.setdefault(case.path, case) is not case:
            raise InputError(f"sweep lists {case_label(case.swept)} twice")
    return list(cases.values())


def _require_sound_sweep(draft: Draft) -> None:
    for name, values in draft.swept.items():
        if not section_of(name):
            raise InputError(
                f"sweep: {name} cannot vary; expected a scenario, system or search setting"
            )
        if not isinstance(values, list) or not values:
            raise InputError(f"sweep: {name} is {shown(values)}; expected a list of values")
    if (count := math.prod(map(len, draft.sweep.values()))) > limits.MAX_CASES:
        raise InputError(f"sweep has {count:,} cases; the limit is {limits.MAX_CASES}")


class _Choice(NamedTuple):
    name: str
    value: Any
    file: str
    """What the case is called, if its value came from a file."""


def _choices(name: str, values: list[Any]) -> list[_Choice]:
    def is_file(value: Any) -> bool:
        of_site = name in TABLE_SETTINGS and isinstance(value, str | os.PathLike)
        return of_site or is_positions_file(name, value)

    files = [os.fsdecode(value) if is_file(value) else "" for value in values]
    stems = [Path(file).stem for file in files]
    return [
        _Choice(name, with_positions({name: value})[name], stem if stems.count(stem) == 1 else file)
        for value, file, stem in zip(values, files, stems, strict=True)
    ]
