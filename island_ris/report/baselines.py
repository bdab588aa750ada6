"""What each design of each case is compared with: a design of its own case, or another case."""

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import xarray as xr

from island_ris.errors import InputError, shown
from island_ris.report.cases import designs_of, find_design, settings_of
from island_ris.report.grid import spell
from island_ris.report.names import file_names, labels, renamed, value_name, value_of
from island_ris.schema import setting_name

_USUAL = "mse", "no-ris"


class Base(NamedTuple):
    """One design of one case."""

    case: xr.Dataset
    design: str
    case_label: str = ""
    """Empty if it is of the same case."""


class Baseline:
    """Reads DESIGN, CASE or CASE:DESIGN. A case is its file, a value, or `setting=value` pairs."""

    def __init__(self, text: str | None, cases: Sequence[xr.Dataset]) -> None:
        self._text, self._design = text, text
        self._named: list[tuple[xr.Dataset, str]] = []
        which, _, design = (text or "").rpartition(":")
        for words, own in ((text, None), (which, design)) if text else ():
            if words and not self._named and text not in designs_of(*cases):
                self._named = [
                    pair for pair in zip(cases, labels(cases), strict=True) if _is(pair[0], words)
                ]
                self._design = own if self._named else text
        if text and not self._named and re.search(r"=|\.nc(:|$)", text):
            known = "; ".join(labels(cases)[:6])
            raise InputError(f"baseline {shown(text)} is none of the listed cases, such as {known}")

    @property
    def across_cases(self) -> bool:
        """Whether it names a case."""
        return bool(self._named)

    def of(self, case: xr.Dataset, design: str) -> Base | None:
        """Return the base of a design, if it has any. That may be the design itself."""
        other, label = self._case_for(case) if self._named else (case, "")
        if self._design:
            return Base(other, find_design(self._design, [other]), label)
        held = designs_of(other)
        choices = [design, *_USUAL, *held] if self._named else _USUAL
        return next((Base(other, name, label) for name in choices if name in held), None)

    def called(self, cases: Sequence[xr.Dataset]) -> str:
        """Return its name in a header or on an axis."""
        if len(self._named) > 1:
            return str(self._text)
        bases = [base for case in cases if (base := self.of(case, ""))]
        designs = dict.fromkeys(renamed(base.case, base.design) for base in bases)
        if not self._named:
            return " or ".join(designs)
        return ", ".join([self._named[0][1], *(designs if self._design else ())])

    def _case_for(self, case: xr.Dataset) -> tuple[xr.Dataset, str]:
        """Of several that are named, take the one that agrees in all the other swept settings."""
        own, found = settings_of(case), self._named
        for name in own if len(found) > 1 else ():
            if len({settings_of(other).get(name) for other, _ in self._named}) > 1:
                found = [pair for pair in found if settings_of(pair[0]).get(name) == own[name]]
        if len(found) != 1:
            raise InputError(
                f"baseline {shown(self._text)} fits {len(self._named)} cases; name its file"
            )
        return found[0]


def _is(case: xr.Dataset, words: str) -> bool:
    if words in (*file_names(case), renamed(case, *file_names(case))):
        return True
    return all(_has(case, part) for part in re.split(r",(?=\s*[a-zA-Z_-]+\s*=)", words))


def _has(case: xr.Dataset, words: str) -> bool:
    """Whether a case has the value of `setting=value`, or a swept value that is given alone."""
    name, _, value = (part.strip() for part in words.rpartition("="))
    swept, value = settings_of(case), value.strip("[]").replace(" ", "").casefold() or "empty"
    with suppress(ValueError):
        value = spell(float(value))
    for setting in ["name" if name == "scenario" else setting_name(name)] if name else swept:
        whole = value_of(case, setting)
        texts = (
            [spell(whole)]
            if setting not in swept
            else [spell(swept[setting]), value_name(case, setting)]
        )
        texts += ["0", "none", "empty"] * (whole == [])
        if value in (text.replace(" ", "").casefold() for text in texts):
            return True
    return False
