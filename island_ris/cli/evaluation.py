"""What `evaluate` and `verify` work on: statistics, phases, powers and the system's settings."""

import argparse
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np

from island_ris.arrays import Array
from island_ris.channel.statistics import ChannelStatistics
from island_ris.errors import InputError
from island_ris.files.phases import holds_powers, is_result_file, load_phases, load_powers
from island_ris.files.results.reader import ResultReader
from island_ris.files.statistics.access import count_realizations, load_statistics
from island_ris.objective.system import System
from island_ris.runner.records import Provenance
from island_ris.study.settings import Study, require_index
from island_ris.study.sources import Realizations


class Evaluation(NamedTuple):
    """One design on one realization."""

    stats: ChannelStatistics
    phases: Array
    powers: Array
    system: System


def evaluation_of(arguments: argparse.Namespace) -> Evaluation:
    """Read the files that the flags name. A result file in --phases supplies the defaults."""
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
    flags = {name: getattr(arguments, name, None) for name in ("decoding", "objective")}
    given = {name: value for name, value in flags.items() if value is not None}
    system = System.parse(study.system.model_dump() | given)

    stats = _statistics(arguments.statistics, index, study, from_results)
    count, choice = stats.surfaces * stats.elements, (arguments.design, index)
    phases, powers = np.zeros(count), np.ones(stats.users)
    if phases_file:
        phases = load_phases(phases_file, count, *choice, stats.surfaces)
    if powers_file := arguments.powers or (phases_file if is_result_file(phases_file) else None):
        powers = load_powers(powers_file, stats.users, *choice)
    elif phases_file and holds_powers(phases_file, stats.users):
        warnings.warn(
            f"{phases_file} holds powers too; every user sends at full power unless you add "
            f"--powers {phases_file}",
            stacklevel=1,
        )
    return Evaluation(stats, phases, powers, system)


def _statistics(
    path: Path | None, index: int | None, study: Study, from_results: bool
) -> ChannelStatistics:
    if path is None:
        return Realizations(study).statistics(require_index(index or 0))
    if from_results and count_realizations(path) == 1:
        index = None  # it numbers the results alone
    return load_statistics(path, index, **study.rules_for_files)
