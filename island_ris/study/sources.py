"""A study's realizations. Those in files of statistics are numbered through from file to file."""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from island_ris import limits
from island_ris.channel.statistics import ChannelStatistics
from island_ris.errors import InputError, about, warn
from island_ris.files.statistics.access import count_realizations, fingerprint, read_statistics
from island_ris.links.choice import link_of
from island_ris.objective.system import System
from island_ris.scenario.generate import generate
from island_ris.scenario.scenario import Scenario
from island_ris.study.settings import Study
from island_ris.study.site_tables import reread


class Inspection(NamedTuple):
    """What is known of files of statistics that passed their checks."""

    digests: tuple[str, ...]
    """A fingerprint of each file."""
    starts: list[int]
    """The number of each file's first realization, and their total."""
    bandwidth_mhz: float | None = None
    """That of all realizations in the files, or 0 if they differ."""


class Sources:
    """Files of statistics. Keep one for a whole study: it counts each file once, when needed."""

    def __init__(
        self,
        files: Sequence[str],
        rules: Mapping[str, str] | None = None,
        starts: Sequence[int] = (),
    ) -> None:
        self._paths, self._rules = [Path(name) for name in files], rules or {}
        self._starts = list(starts) or [0]

    def count(self) -> int:
        """Return the number of realizations in all the files."""
        self._count_past(limits.MAX_REALIZATIONS)
        if self._starts[-1] > limits.MAX_REALIZATIONS:
            raise InputError(
                f"the files of statistics hold more realizations than the limit of "
                f"{limits.MAX_REALIZATIONS:,}"
            )
        return self._starts[-1]

    def statistics(self, index: int) -> ChannelStatistics:
        """Return one realization. Warnings are left to `inspect`, so that they come once."""
        return read_statistics(*self._locate(index), self._rules)[0]

    def inspect(
        self, realizations: int | None = None, systems: Sequence[System] = ()
    ) -> Inspection:
        """Check the first `realizations`, or all. They must suit each of the `systems`' links.

        To share a result file, they must agree in users, surfaces and the shape of the powers.
        """
        links = {(s.link, s.surface_type, s.group_size, s.total_power_w): s for s in systems}
        total = self.count()
        if realizations is not None and realizations > total:
            raise InputError(
                f"realizations is {realizations}; expected at most {total}, "
                "as many as the files of statistics hold"
            )
        shared, shapes, warned = None, dict[str, tuple[int, ...]](), set()
        bandwidths = set()
        for index in range(realizations or total):
            path, place = self._locate(index)
            stats, doubts = read_statistics(path, place, self._rules)
            for doubt in doubts:
                if (words := "".join(filter(str.isalpha, doubt))) not in warned:
                    warned.add(words)  # once, whatever its numbers are in other realizations
                    warn(f"{path}: {doubt}")
            bandwidths.add(stats.bandwidth_mhz)
            sizes = stats.users, stats.elements, stats.surfaces
            if (shared := shared or sizes) != sizes:
                raise InputError(
                    f"{path}: {f'realization {place} ' if place else ''}has {_described(*sizes)}; "
                    f"expected {_described(*shared)}, as {'first ' if place else ''}in "
                    f"{self._paths[0]}"
                )
            for (name, *_), system in links.items():
                with about(f"{path}: realization {place}" if place else path):
                    shape = link_of(stats, system).powers.shape
                    if shapes.setdefault(name, shape) != shape:
                        raise InputError(
                            f"its {name} powers have shape {shape}; expected {shapes[name]}, as "
                            f"first in {self._paths[0]}. Give each number of APs its own study"
                        )
        bandwidth = bandwidths.pop() if len(bandwidths) == 1 else 0.0
        return Inspection(tuple(map(fingerprint, self._paths)), self._starts, bandwidth)

    def _count_past(self, index: int) -> None:
        while self._starts[-1] <= index and len(self._starts) <= len(self._paths):
            path = self._paths[len(self._starts) - 1]
            self._starts.append(self._starts[-1] + count_realizations(path))

    def _locate(self, index: int) -> tuple[Path, int]:
        self._count_past(index)
        if not 0 <= index < self._starts[-1]:
            raise InputError(
                f"realization is {index}; expected 0 to {self.count() - 1}, "
                "as many as the files of statistics hold"
            )
        file = bisect_right(self._starts, index) - 1
        return self._paths[file], index - self._starts[file]


class Realizations:
    """A study's statistics, from its files or from its scenario."""

    def __init__(self, study: Study, starts: Sequence[int] = ()) -> None:
        self.study, self.starts = study, starts
        self._files = Sources(study.statistics, study.rules_for_files, starts)

    @cached_property
    def scenario(self) -> Scenario:
        """With the tables of any site."""
        return reread(self.study.scenario)

    def statistics(self, index: int) -> ChannelStatistics:
        """Return one realization."""
        study = self.study
        return (
            self._files.statistics(index)
            if study.statistics
            else generate(self.scenario, study.seed, index)
        )

    def inspect(self, systems: Sequence[System]) -> Inspection:
        """Check all that the study uses of its files, under each of these systems."""
        return self._files.inspect(self.study.realizations, systems)


def _described(users: int, elements: int, surfaces: int) -> str:
    if not surfaces:
        return f"{users} users and no surface"
    return f"{users} users and {f'{surfaces} surfaces of ' * (surfaces > 1)}{elements} elements"
