"""What `evaluate` and `verify` work on: statistics, phases, powers and the system's settings."""

import argparse
from pathlib import Path

import numpy as np

from island_ris.channel.statistics import ChannelStatistics
from island_ris.cli.readings import Readings
from island_ris.errors import InputError, about, warn
from island_ris.files.phases import holds_powers, is_result_file, load_phases, load_powers
from island_ris.files.results.reader import ResultReader
from island_ris.files.statistics.access import count_realizations, load_statistics
from island_ris.links.choice import link_of
from island_ris.objective.link import Design, Link
from island_ris.objective.system import System
from island_ris.runner.records import Provenance
from island_ris.study.settings import Study, require_index
from island_ris.study.sources import Realizations
from island_ris.study.unused import warn_of_unused


def evaluation_of(arguments: argparse.Namespace) -> tuple[Design, Link]:
    """Read the files that the flags name. A result file in --phases supplies the defaults."""
    with Readings().collected():
        return _evaluation(arguments)


def _evaluation(arguments: argparse.Namespace) -> tuple[Design, Link]:
    phases_file: Path | None = arguments.phases
    from_results = is_result_file(phases_file) or is_result_file(arguments.powers)
    if arguments.design is not None and not from_results:
        raise InputError("--design chooses from a result file in --phases or --powers")

    study, index = Study(), arguments.realization
    if phases_file and is_result_file(phases_file):
        with ResultReader(phases_file) as results:
            study = Provenance.read(results).case.study
            if index is None and len(results.indices) == 1:
                index = int(results.indices[0])
    flags = {name: getattr(arguments, name, None) for name in System.model_fields}
    given = {name: value for name, value in flags.items() if value is not None}
    system = System.parse(study.system.model_dump() | given | {"power": "full"})

    stats = _statistics(arguments.statistics, index, study, from_results)
    with about(arguments.statistics or phases_file or "the default study"):
        seed = getattr(arguments, "fading_seed", None)
        link = link_of(stats, system, 0, (study.seed if seed is None else seed, index or 0))
    if seed is not None and system.processing == "mr":
        warn("--seed has no effect, since processing is mr")
    count, choice = stats.surfaces * stats.elements, (arguments.design, index)
    phases, powers = np.zeros(count), None
    if phases_file and (count or is_result_file(phases_file)):
        phases = load_phases(phases_file, count, *choice, stats.surfaces)
    elif phases_file and phases_file != arguments.powers:
        warn("--phases has no effect, since there is no surface")

    unused = ""
    if arguments.powers:
        powers = load_powers(arguments.powers, link.powers, *choice)
    elif phases_file and study.system.power == "optimised":
        if study.system.link == system.link:
            powers = load_powers(phases_file, link.powers, *choice)
        else:
            unused = f"the powers of the {study.system.link}; the {system.link} is at full power"
    elif phases_file and not is_result_file(phases_file):
        v = link.design(phases).coefficients
        if holds_powers(phases_file, link.powers, lambda: link.full_powers(v)):
            unused = f"powers too; all send at full power unless you add --powers {phases_file}"
    if unused:
        warn(f"{phases_file} holds {unused}")
    if powers is not None and given.pop("power_rule", None):
        warn("power_rule has no effect, since the powers are given")
    warn_of_unused(given, [Study(system=system)])
    return link.design(phases, powers), link


def _statistics(
    path: Path | None, index: int | None, study: Study, from_results: bool
) -> ChannelStatistics:
    if path is None:
        return Realizations(study).statistics(require_index(index or 0))
    if from_results and count_realizations(path) == 1:
        index = None  # it numbers the results alone
    return load_statistics(path, index, **study.rules_for_files)
