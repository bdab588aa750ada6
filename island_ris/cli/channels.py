"""The commands on one realization's statistics: `scenario`, `evaluate` and `verify`."""

import argparse
import json

import numpy as np

from island_ris.arrays import Array, stream
from island_ris.channel.statistics import ChannelStatistics
from island_ris.cli import status
from island_ris.cli.overrides import cases_of
from island_ris.errors import InputError
from island_ris.files.disk import require_writable
from island_ris.files.phases import load_phases
from island_ris.files.statistics import load_statistics, save_statistics
from island_ris.report.tables import table
from island_ris.study.plan import statistics_of
from island_ris.study.settings import Study, require_index
from island_ris.throughput.evaluator import Evaluator
from island_ris.throughput.objective import SumThroughput
from island_ris.throughput.simulation import BATCHES, allowed_deviation, simulate

_FEWEST_DRAWS, _MOST_DRAWS = 20 * BATCHES, 10**9


def scenario(arguments: argparse.Namespace) -> None:
    """Save the statistics of one realization."""
    first, *others = cases_of(arguments)
    if others:
        name = next(iter(first.swept))
        raise InputError(f"the study sweeps {name}; choose one case with --set {name}=VALUE")
    index, files = require_index(arguments.realization), first.study.statistics
    if files and index >= len(files):
        raise InputError(f"realization is {index}; expected less than the {len(files)} files")
    require_writable(arguments.target, replace=arguments.overwrite)
    save_statistics(statistics_of(first.study, index), arguments.target)
    status.say(f"Wrote {arguments.target}")


def _phases(arguments: argparse.Namespace, stats: ChannelStatistics) -> Array:
    if arguments.phases:
        return load_phases(
            arguments.phases, stats.elements, arguments.design, arguments.realization
        )
    if arguments.design is not None or arguments.realization is not None:
        raise InputError("--design and --realization choose from the result file in --phases")
    return np.zeros(stats.elements)


def evaluate(arguments: argparse.Namespace) -> None:
    """Print each user's exact SINR and throughput, and the weighted sum."""
    stats = load_statistics(arguments.statistics)
    evaluator = Evaluator(stats, tolerance=0)
    sinr = evaluator.checked_sinr(_phases(arguments, stats)[None])[0]
    rates = evaluator.user_throughput(sinr)
    total = float(stats.weights @ rates)
    if arguments.json:
        figures = {
            "sinr": sinr.tolist(),
            "user_throughput": rates.tolist(),
            "sum_throughput": total,
        }
        print(json.dumps(figures))
        return
    with np.errstate(divide="ignore"):
        decibels = 10 * np.log10(sinr)
    rows = [
        [str(k), f"{sinr[k]:.6g}", f"{decibels[k]:.2f}", f"{rates[k]:.4f}"]
        for k in range(len(sinr))
    ]
    print(table(["user", "SINR", "dB", "Mbit/s"], rows))
    print(f"Weighted sum throughput: {total:.4f} Mbit/s")


def verify(arguments: argparse.Namespace) -> int:
    """Set the closed form beside a simulation, user by user."""
    if not _FEWEST_DRAWS <= arguments.draws <= _MOST_DRAWS:
        raise InputError(
            f"--draws is {arguments.draws}; expected {_FEWEST_DRAWS} to {_MOST_DRAWS:,}"
        )
    stats = (
        load_statistics(arguments.statistics) if arguments.statistics else statistics_of(Study(), 0)
    )
    phases = _phases(arguments, stats)
    closed = SumThroughput(stats).sinr(phases)
    simulated = simulate(stats, phases, arguments.draws, stream(arguments.seed, "simulation"))
    deviations, limit = simulated.deviations(closed), allowed_deviation(stats.users)
    rows = [
        [str(user), f"{exact:.5g}", f"{sample:.5g}", f"{error:.2g}", f"{deviation:+.1f}"]
        for user, (exact, sample, error, deviation) in enumerate(
            zip(closed, simulated.sinr, simulated.standard_error, deviations, strict=True)
        )
    ]
    print(table(["user", "closed-form SINR", "simulated", "standard error", "errors apart"], rows))
    agree = bool((abs(deviations) <= limit).all())
    verdict = "They agree: every user is within" if agree else "They DISAGREE by more than"
    print(f"{verdict} {limit:.1f} standard errors, over {arguments.draws:,} draws.")
    return status.DONE if agree else status.FAILED
