"""Rank 0 checks everything about a case before anything is computed or written."""

import warnings
from dataclasses import dataclass, replace
from enum import Enum, auto
from pathlib import Path

import numpy as np

from island_ris import limits
from island_ris.arrays import Array
from island_ris.channel.generate import generate, require_room
from island_ris.channel.statistics import ChannelStatistics
from island_ris.errors import InputError
from island_ris.files.disk import require_writable
from island_ris.files.result_format import Header
from island_ris.files.result_reader import ResultReader
from island_ris.files.statistics import fingerprint, load_statistics
from island_ris.islands.placement import count_rings
from island_ris.study.cases import Case, require_own_shard
from island_ris.study.designs import require_countable, search_bytes
from island_ris.study.records import Provenance, library_versions
from island_ris.study.settings import Study, first_difference


class Mode(Enum):
    """What to do about a result file that exists."""

    REFUSE = auto()
    RESUME = auto()
    OVERWRITE = auto()


@dataclass(frozen=True)
class Plan:
    """A checked case, with `islands` set."""

    provenance: Provenance
    header: Header
    resumed: bool
    finished: Array
    """Whether each of the case's realizations is in the file already."""
    rings: int

    @property
    def case(self) -> Case:
        """The case."""
        return self.provenance.case

    @property
    def remaining(self) -> int:
        """The number of realizations left to compute."""
        return int((~self.finished).sum())


def statistics_of(study: Study, index: int) -> ChannelStatistics:
    """Return the statistics of one realization."""
    if study.statistics:
        return _loaded(study, study.statistics[index])
    return generate(study.scenario, study.seed, index)


def _loaded(study: Study, name: str) -> ChannelStatistics:
    greedy = study.scenario.pilot_assignment == "greedy"
    return load_statistics(name, pilot_assignment="greedy" if greedy else None)


def inspect_files(study: Study) -> tuple[int, int, tuple[str, ...]]:
    """Check every file of statistics; return their users, elements in all, and fingerprints."""
    first: tuple[int, int] | None = None
    for name in study.statistics:
        stats = _loaded(study, name)
        sizes = stats.users, stats.surfaces * stats.elements
        if (first := first or sizes) != sizes:
            raise InputError(
                f"{name}: has {sizes[0]} users and {sizes[1]} elements; expected "
                f"{first[0]} and {first[1]}, as in {study.statistics[0]}"
            )
    assert first is not None
    return *first, tuple(fingerprint(Path(name)) for name in study.statistics)


def make_plans(cases: list[Case], mode: Mode, ranks: int, rings: int | None) -> list[Plan]:
    """Check the inputs and outputs of all cases. Nothing is written."""
    for case in cases:
        require_writable(
            case.path, replace=mode != Mode.REFUSE, advice="--resume to continue it or "
        )
        require_own_shard(case)
        if any(Path(name).resolve() == case.path.resolve() for name in case.study.statistics):
            raise InputError(f"{case.path}: is both an input and the output")
    files = inspect_files(cases[0].study) if cases[0].study.statistics else None
    return [_plan(case, files, mode, ranks, rings) for case in cases]


def _plan(
    case: Case,
    files: tuple[int, int, tuple[str, ...]] | None,
    mode: Mode,
    ranks: int,
    rings: int | None,
) -> Plan:
    users, elements, digests = files or (
        case.study.scenario.users,
        case.study.scenario.surface_count * case.study.scenario.elements,
        (),
    )
    if not files:
        require_room(case.study.scenario)
    stored, finished = None, np.zeros(len(case.indices), bool)
    if mode == Mode.RESUME and case.path.exists():
        with ResultReader(case.path) as results:
            stored, done = Provenance.read(results), results.indices[results.intact]

    # Unless islands are set, each rank is one. A resumed study keeps the number it began with.
    one_ring = case.study.search.islands is None
    islands = case.study.search.islands or (stored and stored.case.study.search.islands) or ranks
    case = replace(case, study=case.study.with_values(islands=islands))
    provenance = Provenance(case, digests, stored.versions if stored else library_versions())
    if stored:
        _require_same_study(provenance, stored)
        finished[(done - case.shard.part) // case.shard.parts] = True

    wanted = rings or (1 if one_ring and islands == ranks else None)
    rings = count_rings(ranks, islands, int((~finished).sum()), wanted)
    require_countable(case.study.search, islands)
    hosted = -(-islands // (ranks // rings))
    limits.require_memory(search_bytes(case.study.search, elements, hosted), "one rank's islands")
    header = provenance.header(users, elements)
    limits.require_memory(50 * header.record_bytes, "the islands' records at these history_points")
    return Plan(provenance, header, stored is not None, finished, rings)


def _require_same_study(ours: Provenance, stored: Provenance) -> None:
    def refuse(what: str) -> InputError:
        return InputError(
            f"{ours.case.path}: cannot resume, since {what}. Restore that, choose another "
            "--output, or start again with --overwrite"
        )

    study, earlier = ours.case.study, stored.case.study
    if bool(study.statistics) != bool(earlier.statistics):
        raise refuse(f"it was made {'with' if earlier.statistics else 'without'} --statistics")
    now = study.identity() | {"shard": str(ours.case.shard)}
    then = earlier.identity() | {"shard": str(stored.case.shard)}
    if name := first_difference(now, then):
        raise refuse(f"{name} was {then.get(name)!r} and is now {now.get(name)!r}")
    if study.realizations < earlier.realizations:
        raise refuse(f"realizations was {earlier.realizations} and is now {study.realizations}")
    for file, digest, old in zip(study.statistics, ours.digests, stored.digests, strict=False):
        if digest != old:
            raise refuse(f"the statistics in {file} are not those that it was made from")
    if stored.versions != library_versions():
        warnings.warn(
            f"{ours.case.path} was begun with {stored.versions}; with other versions, "
            "new realizations may differ from an unbroken run's by the luck of the search",
            stacklevel=1,
        )
