"""What `evaluate` and `verify` work on: statistics, phases, powers and the system's settings."""

import argparse
from pathlib import Path

import numpy as np

from island_ris.channel.statistics import ChannelStatistics
from island_ris.cli.overrides import draft_of
from island_ris.cli.readings import Readings
from island_ris.errors import InputError, about, warn
from island_ris.files.phases import holds_powers, is_result_file, load_powers, load_variables
from island_ris.files.results.reader import ResultReader
from island_ris.files.statistics.access import count_realizations, load_statistics
from island_ris.links.amplifiers import completed
from island_ris.links.choice import link_of
from island_ris.objective.link import Design, Link
from island_ris.objective.system import System
from island_ris.runner.records import Provenance
from island_ris.study.settings import Study, Values, require_index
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
    given = _given_settings(arguments)
    system = System.parse(study.system.model_dump() | given | {"power": "full"})

    stats = _statistics(
        arguments.statistics, index, study, from_results or system != system.flawless
    )
    with about(arguments.statistics or phases_file or "the default study"):
        seed = getattr(arguments, "fading_seed", None)
        link = link_of(stats, system, 0, (study.seed if seed is None else seed, index or 0))
    if seed is not None and system.processing == "mr" and link.ideal is link:
        warn("--seed has no effect, since processing is mr")
    count, choice = stats.surfaces * stats.elements, (arguments.design, index)
    variables, powers = {"phases": np.zeros(count)}, None
    if phases_file and (count or is_result_file(phases_file)):
        variables = load_variables(phases_file, link.hardware, *choice)
    elif phases_file and phases_file != arguments.powers:
        warn("--phases has no effect, since there is no surface")
    with about(phases_file or "the phases"):
        settings = link.hardware.one_design(variables)

    unused = ""
    if arguments.powers:
        powers = load_powers(arguments.powers, link.powers, *choice)
    elif phases_file and study.system.power == "optimised":
        if study.system.link == system.link:
            powers = load_powers(phases_file, link.powers, *choice)
        else:
            unused = f"the powers of the {study.system.link}; the {system.link} is at full power"
    elif phases_file and not is_result_file(phases_file):
        v = link.design(settings).coefficients
        if holds_powers(phases_file, link.powers, lambda: link.full_powers(v)):
            unused = f"powers too; all send at full power unless you add --powers {phases_file}"
    if unused:
        warn(f"{phases_file} holds {unused}")
    if powers is not None and given.pop("power_rule", None):
        warn("power_rule has no effect, since the powers are given")
    warn_of_unused(given, [Study(system=system)])
    if "gains" in variables:
        return link.design(settings, powers), link
    return completed(link.ideal, settings, powers), link


def _given_settings(arguments: argparse.Namespace) -> Values:
    """Return what the flags and --set say of the system."""
    flags = {name: getattr(arguments, name, None) for name in System.model_fields}
    given = draft_of(argparse.Namespace(set=arguments.set, **flags)).values
    for name in given.keys() - (flags.keys() - {"power"}):
        raise InputError(f"--set {name} has no effect here; expected a setting of [system]")
    return given


def _statistics(
    path: Path | None, index: int | None, study: Study, numbers_more: bool
) -> ChannelStatistics:
    if path is None:
        return Realizations(study).statistics(require_index(index or 0))
    if numbers_more and count_realizations(path) == 1:
        index = None  # it numbers only the results, or the elements' flaws
    return load_statistics(path, index, **study.rules_for_files)
