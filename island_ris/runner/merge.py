"""Join the shards of one study."""

from collections.abc import Collection
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from island_ris.errors import InputError, warn
from island_ris.files.disk import make_folder, require_writable
from island_ris.files.locks import exclusive
from island_ris.files.results.format import OF_POWER, checksum
from island_ris.files.results.reader import ResultReader
from island_ris.files.results.writer import rewrite_results, write_results
from island_ris.runner.records import Provenance
from island_ris.study.cases import Shard, case_path, require_result_name
from island_ris.study.names import AHEAD
from island_ris.study.own.source import is_source_digest
from island_ris.study.settings import Values, first_difference, table_digests


@dataclass(frozen=True)
class Merged:
    """One written file, and the realizations that no shard held or that several did."""

    path: Path
    realizations: int
    missing: list[int]
    repeated: list[int]


def merge(
    paths: list[Path], output: Path, *, overwrite: bool, trust: Collection[str] = ()
) -> list[Merged]:
    """Write one file, or one for each case if the shards are those of a sweep."""
    require_result_name(output)
    cases: dict[Path, dict[Path, Provenance]] = {}
    for path in paths:
        with ResultReader(path) as shard:
            shard.require_intact()
            provenance = Provenance.read(shard)
        cases.setdefault(case_path(output, provenance.case.swept), {})[path] = provenance
    every = {path: each for shards in cases.values() for path, each in shards.items()}
    _require_one_study(every)
    _require_one_version(every, trust)
    for target in cases:
        require_writable(target, replace=overwrite)
    return [_merge_case(shards, target) for target, shards in cases.items()]


def _require_one_study(shards: dict[Path, Provenance]) -> None:
    """Refuse shards that differ in anything but the values that their sweep varies."""
    (first_path, first), *others = shards.items()
    for path, other in others:
        ours, theirs = _identity(first), _identity(other)
        if list(first.case.swept) != list(other.case.swept):
            cause = f"one sweeps {list(other.case.swept)} and the other {list(first.case.swept)}"
        elif any(a != b for a, b in zip(first.digests, other.digests, strict=False)):
            cause = "their files of statistics differ"
        else:
            varied = first.case.swept if first.case.swept != other.case.swept else {}
            theirs |= {name: ours[name] for name in varied}
            if not (name := first_difference(theirs, ours)) or any(map(_sets_others, varied)):
                continue
            cause = f"{name} is {theirs.get(name)!r} in one and {ours.get(name)!r} in the other"
            if name in table_digests(first.case.study.values()):
                cause = f"their tables of {name} differ"
        raise InputError(f"{path} and {first_path} belong to different studies: {cause}")


def _require_one_version(shards: dict[Path, Provenance], trust: Collection[str]) -> None:
    """Refuse shards for which a design had other source files. Merging runs no code."""
    firsts: dict[tuple[str, bool], Path] = {}
    for path, shard in shards.items():
        for name in shard.code.keys() - set(trust):
            first = firsts.setdefault((name, is_source_digest(shard.code[name])), path)
            if shards[first].code[name] != shard.code[name]:
                raise InputError(
                    f"{path} and {first} belong to different studies: the code of their designs "
                    f"differs, or their phases. Run each with --resume, which checks {name}, "
                    f"or add --trust {name} if you know that it is the same design"
                )
    for (name, current), path in firsts.items():
        if not current and (name, True) in firsts:
            warn(
                f"{path} is of an earlier release, so its {name} may be another version than that "
                f"in {firsts[name, True]}; to check it, run it with --resume and merge again"
            )


def _identity(provenance: Provenance) -> Values:
    study = provenance.case.study
    own = set(AHEAD) - set(study.designs)  # names that a user's design may have too
    return study.identity() | {"designs": [f"your {n}" if n in own else n for n in study.labels]}


def _sets_others(name: str) -> bool:
    """Whether a setting brings values for others, as a scenario's name and positions do."""
    return name in ("name", "surfaces", "nodes") or name.endswith("_positions")


def _holds_study(path: Path, provenance: Provenance) -> bool:
    with suppress(InputError), ResultReader(path) as results:
        stored = Provenance.read(results)
        same_files = all(a == b for a, b in zip(stored.digests, provenance.digests, strict=False))
        return same_files and stored.case.study.identity() == provenance.case.study.identity()
    return False


def _merge_case(shards: dict[Path, Provenance], target: Path) -> Merged:
    _require_one_study(shards)
    widest = max(shards.values(), key=lambda each: each.case.study.realizations)
    buildings = widest.buildings or max(each.buildings for each in shards.values())
    provenance = replace(widest, case=replace(widest.case, shard=Shard()), buildings=buildings)
    make_folder(target)
    with ExitStack() as stack:
        stack.enter_context(exclusive(target))
        sources: dict[int, tuple[ResultReader, int]] = {}
        repeated = set()
        for path in shards:
            reader = stack.enter_context(ResultReader(path))
            for row, index in enumerate(reader.indices.tolist()):
                earlier, earlier_row = sources.setdefault(index, (reader, row))
                if earlier is reader:
                    continue
                first, second = earlier.record(earlier_row), reader.record(row)
                names = first.keys() - OF_POWER  # which follow from the rest, or are unknown
                if checksum(first, names) != checksum(second, names):
                    raise InputError(
                        f"{earlier.path} and {path} both hold realization {index}, "
                        "with different results; leave one out"
                    )
                repeated.add(index)
        sizes = {axis: len(labels) for axis, labels in reader.header.coordinates.items()}
        records = (reader.record(row) for _, (reader, row) in sorted(sources.items()))
        header = provenance.header(sizes, reader.header.variables)
        if _holds_study(target, provenance):  # an earlier merge, to which a user may have added
            rewrite_results(target, header, lambda _: records)
        else:
            write_results(target, header, records)
    missing = np.setdiff1d(provenance.case.indices, list(sources))
    return Merged(target, len(sources), missing.tolist(), sorted(repeated))
