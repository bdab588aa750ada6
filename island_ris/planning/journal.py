"""The trials so far, in a file of JSON lines: first what decides them, and then each finding.

Lines are only ever appended, so a kill can cost no more than the last one.
"""

import json
from collections.abc import Collection
from pathlib import Path
from typing import Any

from island_ris.errors import InputError, about, warn
from island_ris.files.disk import replacing, writing
from island_ris.planning.trials import Finding, SiteTrial
from island_ris.study.settings import Study, Values, first_difference

FORMAT_VERSION = 4
_KIND = "island_ris-trials"


class Journal:
    """The findings of the placement with this `identity`, and the `path` that keeps them."""

    def __init__(self, path: Path | None, identity: Values) -> None:
        self.path, self._identity = path, json.loads(json.dumps(identity))
        self.values: dict[SiteTrial, float] = {}
        self.designs: dict[SiteTrial, dict[str, list[float]]] = {}
        """Those that serve all drops, by `SiteTrial.design_key`."""
        self._lines: list[str] = []

    def load(self, unchecked: Collection[str] = ()) -> None:
        """Take over the findings in the file, or refuse those of another placement."""
        assert self.path
        with about(self.path):
            try:
                first, *lines = self.path.read_text("ascii", errors="replace").split("\n")
            except OSError as error:
                raise InputError(f"cannot be read: {error.strerror}") from None
            self._require_ours(first, unchecked)
        damaged = sum(not self._restored(line) for line in lines[:-1])  # the last has no end
        if damaged:
            warn(f"{self.path}: damaged trials, which are made again: {damaged}")

    def begin(self) -> None:
        """Write the file anew, with all that was loaded."""
        if self.path:
            head = {"kind": _KIND, "format_version": FORMAT_VERSION, "study": self._identity}
            with replacing(self.path) as temporary:
                temporary.write_text("\n".join([json.dumps(head), *self._lines, ""]), "ascii")

    def add(self, finding: Finding) -> None:
        """Keep a finding."""
        self._note(finding)
        if self.path:
            with writing(self.path), self.path.open("a", encoding="ascii") as file:
                file.write(json.dumps(finding) + "\n")

    def _note(self, finding: Finding) -> None:
        trial = SiteTrial(tuple(finding["surfaces"]), finding["drop"])
        self.values[trial] = float(finding["objective"])
        if "design" in finding:
            self.designs[trial.design_key] = finding["design"]

    def _restored(self, line: str) -> bool:
        try:
            self._note(json.loads(line))
        except (ValueError, TypeError, KeyError, RecursionError):
            return False
        self._lines.append(line)
        return True

    def _require_ours(self, line: str, unchecked: Collection[str]) -> None:
        try:
            head: dict[str, Any] = json.loads(line)
            later, then = head["format_version"] > FORMAT_VERSION, dict(head["study"])
        except (ValueError, TypeError, KeyError, RecursionError):
            raise InputError("holds no trials of `place`; pass --overwrite to replace it") from None
        if later:
            raise InputError("was written by a later release; upgrade island_ris")
        then = Study().identity() | then  # a setting that came later was at its default
        then = {name: value for name, value in then.items() if name not in unchecked}
        now = {name: self._identity.get(name) for name in then}
        if name := first_difference(now, then):
            raise InputError(
                f"cannot resume, since {name} was {then[name]!r} and is now {now[name]!r}. "
                "Restore that, choose another --output, or start again with --overwrite"
            )
