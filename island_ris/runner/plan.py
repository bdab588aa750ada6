"""Rank 0 checks everything about a case before anything is computed or written."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from enum import Enum, auto
from itertools import count
from pathlib import Path

import numpy as np

from island_ris import limits
from island_ris.arrays import Array
from island_ris.errors import InputError, suggestion, warn
from island_ris.files.disk import require_writable
from island_ris.files.results.format import Header
from island_ris.files.results.reader import ResultReader
from island_ris.islands.placement import count_rings
from island_ris.links.choice import link_of
from island_ris.runner.extension import draft_path, drafts_of
from island_ris.runner.imported import Imported, import_designs
from island_ris.runner.records import Provenance, library_versions, listed_buildings, listed_nodes
from island_ris.runner.resuming import difference, require_no_doubt, require_same_study
from island_ris.runner.versions import Versions
from island_ris.scenario.generate import require_room
from island_ris.study.ahead import require_drops
from island_ris.study.cases import Case, require_own_shard
from island_ris.study.own.code import Code, load_designs
from island_ris.study.problems import require_countable, search_bytes
from island_ris.study.reporting import PER_HERTZ
from island_ris.study.sources import Inspection, Realizations


class Mode(Enum):
    """What to do about a result file that exists."""

    REFUSE = auto()
    RESUME = auto()
    OVERWRITE = auto()


@dataclass(frozen=True)
class Plan:
    """A checked case, with `islands` set."""

    provenance: Provenance
    realizations: Realizations
    codes: Mapping[str, Code]
    header: Header
    resumed: bool
    target: Path
    """The file that grows: the case's own, or a draft if the case gains designs."""
    fresh: bool
    """Whether the target is yet to be made."""
    sources: Mapping[Path, list[str]]
    """The files from which a draft takes results over, each with the designs that it gives."""
    finished: Array
    """Whether each of the case's realizations is in the target already."""
    rings: int
    imported: Mapping[str, Imported]

    @property
    def case(self) -> Case:
        """The case."""
        return self.provenance.case

    @property
    def remaining(self) -> int:
        """The number of realizations left to compute."""
        return int((~self.finished).sum())

    @property
    def added(self) -> list[str]:
        """The designs that the case's file does not hold yet, or that are computed again."""
        held = self.sources.get(self.case.path, [])
        return [name for name in self.case.study.labels if name not in held]


def make_plans(
    cases: list[Case],
    mode: Mode,
    ranks: int,
    rings: int | None,
    functions: Mapping[str, Code] | None = None,
    versions: Versions | None = None,
) -> list[Plan]:
    """Check the inputs and outputs of all cases, and load the user's designs. Nothing is written.

    `functions` are the designs that came from Python.
    """
    for case in cases:
        require_writable(
            case.path, replace=mode != Mode.REFUSE, advice="--resume to continue it or "
        )
        require_own_shard(case)
        if any(Path(name).resolve() == case.path.resolve() for name in case.study.statistics):
            raise InputError(f"{case.path}: is both an input and the output")
    first = cases[0].study
    codes = load_designs(first.designs, functions or {})
    versions, own = (
        versions or Versions(),
        [name for name in first.labels if name not in first.designs],
    )
    for flag, names in (("--redo", versions.redo), ("--trust", versions.trust)):
        for name in set(names) - set(own):
            hint = suggestion(name, own) if own else "the study has none"
            raise InputError(f"{flag} is {name!r}; expected a design of your own; {hint}")
        if names and mode != Mode.RESUME:
            raise InputError(f"{flag} is about a design in a result file, so it needs --resume")
    systems = [case.study.system for case in cases]
    files = Realizations(first).inspect(systems) if first.statistics else Inspection((), [])
    if files.bandwidth_mhz == 0 and first.unit == PER_HERTZ:
        raise InputError(
            f"unit is {PER_HERTZ}, but the files of statistics differ in bandwidth_mhz"
        )
    plans = [
        _plan(case, files, codes, versions, 1 / len(cases), mode, ranks, rings) for case in cases
    ]
    alike = [name for name in first.labels if name not in codes]
    if len(alike) > 1 and not any(plan.provenance.surfaces for plan in plans):
        warn(
            f"there is no surface, so {', '.join(alike)} all give the same results; "
            "one of them is enough"
        )
    return plans


def _plan(
    case: Case,
    files: Inspection,
    codes: Mapping[str, Code],
    versions: Versions,
    share: float,
    mode: Mode,
    ranks: int,
    rings: int | None,
) -> Plan:
    if not case.study.statistics:
        require_room(case.study.scenario)
    require_drops(case.study)
    stored, done = _stored(case.path) if mode == Mode.RESUME and case.path.exists() else (None, [])

    # Unless islands are set, each rank is one. A resumed study keeps the number it began with.
    one_ring = case.study.search.islands is None
    islands = case.study.search.islands or (stored and stored.case.study.search.islands) or ranks
    case = replace(case, study=case.study.with_values(islands=islands))
    libraries = stored.versions if stored else library_versions()
    realizations = Realizations(case.study, files.starts)
    stats = realizations.statistics(0)
    link = link_of(stats, case.study.system)
    imported = import_designs(case, link, realizations, files.digests)
    designs: dict[str, Code | Imported] = {**codes, **imported}
    digests = {name: design.digest for name, design in designs.items()}
    ground = listed_nodes(case.study), listed_buildings(case.study)
    provenance = Provenance(
        case, files.digests, libraries, digests, stats.surfaces, files.bandwidth_mhz, *ground
    )
    target, sources, fresh = case.path, {}, not stored
    if stored:
        require_same_study(provenance, stored, empty=not done)
    if stored and done:
        kept = {name: code for name, code in designs.items() if name not in versions.redo}
        require_no_doubt(case.path, versions.doubts(case.path, kept, realizations, share))
        if versions.redo or stored.case.study.labels != case.study.labels:
            drafts = _drafts(provenance)
            # The draft of a stopped --redo goes on only if the design has not changed once more.
            for attempt in count():
                target = draft_path(provenance, versions.redo, attempt)
                fresh = target not in drafts
                doubts = {} if fresh else versions.doubts(target, designs, realizations, share)
                require_no_doubt(case.path, {n: d for n, d in doubts.items() if n in kept})
                if not doubts:
                    break
            held = [name for name in stored.case.study.labels if name not in versions.redo]
            sources = {case.path: held} | {p: names for p, names in drafts.items() if p != target}
            done = [] if fresh else _stored(target)[1]
    finished = np.isin(case.indices, done)

    sizes = {"user": stats.users, "element": stats.surfaces * stats.elements}
    sizes |= dict(zip(link.powers.axes, link.powers.shape, strict=True))
    sizes["surface"] = stats.surfaces * ("gains" in link.hardware.names)
    header = provenance.header(sizes, [*link.hardware.names, "surface_output_mw"])
    progress = stored is not None, target, fresh, sources, finished
    plan = Plan(provenance, realizations, codes, header, *progress, ranks, imported)
    if (stats.surfaces and set(case.study.searches) & set(plan.added)) or rings:
        wanted = rings or (1 if one_ring and islands == ranks else None)
        plan = replace(plan, rings=count_rings(ranks, islands, plan.remaining, wanted))
    require_countable(case.study.search, islands)
    hosted = -(-islands // (ranks // plan.rings))
    limits.require_memory(search_bytes(case.study.search, link, hosted), "one rank's islands")
    limits.require_memory(50 * header.record_bytes, "the islands' records at these history_points")
    return plan


def _stored(path: Path) -> tuple[Provenance, list[int]]:
    """Return a result file's study, and the realizations that it holds intact."""
    with ResultReader(path) as results:
        return Provenance.read(results), results.indices[results.intact].tolist()


def _drafts(provenance: Provenance) -> dict[Path, list[str]]:
    """Return the sound drafts of this very study, each with the built-in designs that it holds."""
    drafts = {}
    for path in drafts_of(provenance.case.path):
        with suppress(InputError):
            stored = _stored(path)[0]
            if not difference(provenance, stored):
                drafts[path] = [n for n in stored.case.study.labels if n not in stored.code]
    return drafts
