"""Designs that were found elsewhere, as `for_mr=old.nc:memetic`. Rank 0 reads and checks them."""

import hashlib
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from island_ris.arrays import Array
from island_ris.circle import snap, wrap
from island_ris.errors import InputError, about, warn
from island_ris.files.designs import read_beside, read_variables_of
from island_ris.files.phases import is_result_file, powers_needed
from island_ris.files.reading import note, reading
from island_ris.files.results.reader import ResultReader
from island_ris.files.series import Series, design_named, result_series
from island_ris.files.tables.quantities import POWERS, Absent
from island_ris.given import clipped_shares
from island_ris.hardware.given import of_kind
from island_ris.links.choice import link_of
from island_ris.objective import consumption
from island_ris.objective.link import Link
from island_ris.runner.records import Provenance
from island_ris.study.cases import Case
from island_ris.study.names import OURS, stored_parts
from island_ris.study.outcomes import Answer
from island_ris.study.settings import Study, Values, first_difference, section_of
from island_ris.study.sources import Realizations
from island_ris.typed import user_path

# The settings of a scenario that leave its channels as they are.
_NO_CHANNEL = re.compile(
    r"pilot_.*|.*_mw|coherence_length|clustering|bandwidth_mhz|.*_dbm|weights|two_sided"
)
_ROUNDING = 1e-9  # in radians or shares of the power


@dataclass(frozen=True)
class Imported:
    """A stored design for one case. It has `powers` only if they are to be judged as they are."""

    series: Series

    @property
    def digest(self) -> str:
        """Tells shards apart that took their phases from different files."""
        numbers = np.hstack([*self.series.variables.values()]).astype("<f8")
        return "phases-" + hashlib.sha256(numbers.tobytes()).hexdigest()[:16]

    def answer(self, index: int) -> Answer:
        """Return the design for one realization."""
        indices, variables, powers = self.series
        row = np.searchsorted(indices, index) if len(indices) > 1 else 0
        answer = Answer(variables={name: each[row] for name, each in variables.items()})
        return answer if powers is None else answer | {"powers": powers[row]}

    def doubt(self, name: str, results: ResultReader) -> str:
        """Say how a result file's column of this name is not this design, if it is not."""
        stored = Provenance.read(results)
        study, place = stored.case.study, stored.case.study.labels.index(name)
        for record in results.records(results.ordered_rows()):
            answer = self.answer(index := int(record["realization"]))
            # The same numbers need no look, and a gain or a switch may not be stored as given.
            given = {} if stored.code[name] == self.digest else answer["variables"]
            gaps = {key: each - record[key][place] for key, each in given.items()}
            for key in (key for key in given if key.endswith("phases")):
                gaps[key] = wrap(snap(given[key], study.search.phase_bits) - record[key][place])
            if "powers" in answer:
                gaps["powers"] = answer["powers"] - record[results.header.powers][place]
            for what in (what for what, gap in gaps.items() if abs(gap).max() > _ROUNDING):
                return f"the {what} of {name} in realization {index} differ from the file's"
        return ""


def import_designs(
    case: Case, link: Link, drawn: Realizations, digests: tuple[str, ...]
) -> dict[str, Imported]:
    """Return a case's stored designs. `link` is of realization 0, and `digests` of its files."""
    found = {}
    for name, file, design in filter(None, map(stored_parts, case.study.designs)):
        path = user_path(file)
        with about(f"design {name}"), reading(path, "a file of phases"):
            if path.resolve() == case.path.resolve():
                raise InputError("is both an input and the output")
            if not link.stats.surfaces:
                raise InputError("has nothing to set, since there is no surface")
            if is_result_file(path):
                series = _from_results(f"design {name}: {path}", path, design, case, link, digests)
            else:
                series = _from_arrays(f"design {name}: {path}", path, case, link, drawn)
            phases = series.variables["phases"]
            series.variables["phases"] = np.where(abs(phases) > np.pi, wrap(phases), phases)
            link.hardware.settings_of(series.variables)  # which refuses what it cannot have
        found[name] = Imported(series)
    return found


def _from_results(
    source: str, path: Path, design: str, case: Case, link: Link, digests: tuple[str, ...]
) -> Series:
    """Keep gains and optimised powers only for the very problem that they were optimised for."""
    with ResultReader(path) as results:
        stored, design = Provenance.read(results), design_named(results, design)
        series = result_series(results, design)
    study, earlier, stats = case.study, stored.case.study, link.stats
    sizes = stored.surfaces, series.variables["phases"].shape[1] // stored.surfaces
    if sizes != (stats.surfaces, stats.elements):
        raise InputError(
            f"holds phases for {sizes[0]} × {sizes[1]} elements, by surface; "
            f"expected {stats.surfaces} × {stats.elements}"
        )
    # A search may end on the same simple design in a few realizations, and not in the next.
    fixed = design.lower() == "static" or (len(series.indices) > 1 and design.lower() not in OURS)
    if fixed and not np.ptp(series.variables["phases"], axis=0).any():
        series = _for_all(source, series, case)
    else:
        _require_realizations(series.indices, case)
    shared = min(len(digests), len(stored.digests)) or 1  # further files change no realization
    ours, theirs = _network(study, digests[:shared]), _network(earlier, stored.digests[:shared])
    if name := first_difference(_channels(ours), _channels(theirs)):
        change = f"{name} was {theirs.get(name)!r} and is now {ours.get(name)!r}"
        cause = "other statistics" if name == "statistics" else f"other channels: {change}"
        warn(f"{source} was found on {cause}")
    variables = of_kind(link.hardware, series.variables, source)
    powers = None if earlier.system.power == "full" else series.powers
    if name := first_difference(_problem(study) | ours, _problem(earlier) | theirs):
        best = "its phases get the best ones"
        if powers is not None:
            instead = "all send at full power" if name == "power" else best
            warn(f"{source}: its powers are left out, since {name} differs; {instead}")
        if variables.pop("gains", None) is not None:
            warn(f"{source}: its gains are left out, since {name} differs; {best}")
    return Series(series.indices, variables, None if name else powers)


def _problem(study: Study) -> Values:
    """Return the settings on which the best powers and gains depend."""
    idle = {"draws", *(consumption.SETTINGS if study.system.total_power_w is None else ())}
    return study.system.flawless.model_dump(exclude=idle) | {"phase_bits": study.search.phase_bits}


def _from_arrays(source: str, path: Path, case: Case, link: Link, drawn: Realizations) -> Series:
    """Keep any powers that the study would optimise, once each realization's link allows them."""
    study = case.study
    bits = study.search.phase_bits
    found, variables = read_variables_of(path, source, link.hardware, bits, realization=0)
    series = Series(found.indices, variables, None)
    if len(found.indices) > 1:
        _require_realizations(found.indices, case)
    elif (for_all := _for_all(source, series, case)) is not series:
        return for_all
    try:
        need = powers_needed(link.powers, realization=0)._replace(only_named=True)
        beside = read_beside(path, need, found)
    except Absent:
        if link.system.power != "full":
            note(source, f"none of {', '.join(POWERS.variables)}; the phases get their best powers")
        return series
    except InputError:
        if link.system.power != "full":
            raise
    if link.system.power == "full":
        warn(f"{source}: its powers are left out, since power is full")
        return series
    powers = beside.told(source).copy()
    clustered = "ap" in link.powers.axes and (
        study.statistics or study.scenario.clustering != "all"
    )
    for index, row in zip(case.indices, series.indices.searchsorted(case.indices), strict=True):
        with about(f"realization {index}"):
            own = link_of(drawn.statistics(index), link.system) if clustered else link
            powers[row] = own.powers.checked(clipped_shares(powers[row]))
    return series._replace(powers=powers)


def _for_all(source: str, series: Series, case: Case) -> Series:
    """Let the one design of a file serve the realizations that it lacks too."""
    if np.isin(case.indices, series.indices).all():
        return series
    note(source, "its one design serves every realization, each with its own powers")
    variables = {name: each.max(axis=0, keepdims=True) for name, each in series.variables.items()}
    return Series(series.indices[:1], variables, None)


def _require_realizations(held: Array, case: Case) -> None:
    for index in np.setdiff1d(case.indices, held)[:1]:
        raise InputError(
            f"holds {len(held)} realization{'s' * (len(held) > 1)}, and lacks realization {index}; "
            f"expected all {len(case.indices)} that the study computes"
        )


def _network(study: Study, digests: tuple[str, ...]) -> Values:
    """Return what decides a study's statistics."""
    identity = study.identity()
    values = {name: identity[name] for name in identity if section_of(name) == "scenario"}
    return {"statistics": digests} | ({} if digests else {"seed": study.seed}) | values


def _channels(network: Values) -> Values:
    return {name: value for name, value in network.items() if not _NO_CHANNEL.fullmatch(name)}
