"""The commands on one realization's statistics: `scenario`, `evaluate` and `verify`."""

import argparse
import json
from collections.abc import Iterable

import numpy as np

from island_ris.arrays import Array, stream
from island_ris.cli import status
from island_ris.cli.evaluation import evaluation_of
from island_ris.cli.overrides import cases_of, draft_of
from island_ris.cli.readings import Readings
from island_ris.errors import InputError, warn
from island_ris.files.disk import require_writable
from island_ris.files.statistics.access import save_statistics
from island_ris.links.judging import judged
from island_ris.report.tables import rounded, table
from island_ris.study.settings import require_index, section_of
from island_ris.study.sources import Realizations
from island_ris.verify.reflection import coefficients
from island_ris.verify.signals import BATCHES
from island_ris.verify.simulation import Simulated, allowed_deviation, simulate

_FEWEST_DRAWS, _MOST_DRAWS = 20 * BATCHES, 10**9


def scenario(arguments: argparse.Namespace) -> None:
    """Save the statistics of one realization."""
    with (readings := Readings()).collected(last=False):
        first, *others = cases_of(arguments)
    if others:
        name = next(iter(first.swept))
        raise InputError(f"the study sweeps {name}; choose one case with --set {name}=VALUE")
    study, index = first.study, require_index(arguments.realization)
    used = ("statistics",) if study.statistics else ("seed",)
    for name in draft_of(arguments).values:
        if section_of(name) != "scenario" and name not in used:
            warn(f"{name} has no effect on the statistics that are saved")
    require_writable(arguments.target, replace=arguments.overwrite)
    with readings.collected():
        save_statistics(Realizations(study).statistics(index), arguments.target)
    status.say(f"Wrote {arguments.target}")


def evaluate(arguments: argparse.Namespace) -> None:
    """Print each user's SINR and throughput, the weighted sum and the objective."""
    design, link = evaluation_of(arguments)
    stats, system = link.stats, link.system
    found = judged(link, design)
    (powers, sinr, error, _), rates = found.reported, found.rates
    errors = link.utility.rate_errors(sinr, error)
    gains = link.hardware.variables(found.design.settings).get("gains", np.zeros(0))
    total, value = float(stats.weights @ rates), float(link.utility.values(sinr[None])[0])
    if notice := link.utility.notice():
        warn(notice)
    if arguments.json:
        figures = {
            "sinr": sinr.tolist(),
            "user_throughput": rates.tolist(),
            "user_throughput_error": errors.tolist(),
            "sum_throughput": total,
            "powers": powers.tolist(),
            "objective": value,
            "power_w": _or_null(found.power_w),
            "energy_efficiency": _or_null(found.energy_efficiency),
        }
        if len(gains):
            figures |= {
                "gains": gains.tolist(),
                "surface_output_mw": found.surface_output_mw.tolist(),
            }
        print(json.dumps(figures))
        return
    with np.errstate(divide="ignore"):
        decibels = 10 * np.log10(sinr)
    columns = {
        "user": map(str, range(stats.users)),
        **_power_columns(powers),
        "SINR": map("{:.6g}".format, sinr),
        "dB": map("{:.2f}".format, decibels),
        "Mbit/s": (rounded(rate, 4) for rate in rates),
    }
    if sampled := system.processing != "mr":
        columns["standard error"] = (rounded(each, 4) for each in errors)
    print(table(list(columns), [list(row) for row in zip(*columns.values(), strict=True)]))
    for number, (gain, output) in enumerate(zip(gains, found.surface_output_mw, strict=True)):
        print(f"Surface {number}: a power gain of {gain:.4g}, and an output of {output:.4g} mW")
    if found.power_w > 0:
        print(f"Power: {found.power_w:.5g} W, or {found.energy_efficiency:.5g} Mbit/J")
    if system.objective != "sum":
        print(f"Objective {system.objective}: {rounded(value, 4)} Mbit/s")
    remark = ", with LSFD" * (system.decoding == "lsfd" and system.processing != "central-mmse")
    remark = remark if system.link == "uplink" else f", in the {system.link}"
    remark += f", under {system.processing} from {system.draws:,} draws" * sampled
    print(f"Weighted sum throughput: {rounded(total, 4)} Mbit/s{remark}")


def _or_null(number: float) -> float | None:
    return number if np.isfinite(number) else None


def _power_columns(powers: Array) -> dict[str, Iterable[str]]:
    """Show each user's share, or else the APs that send to it and the sum of their shares."""
    if powers.ndim == 1:
        return {} if (powers == 1).all() else {"power": map("{:.4g}".format, powers)}
    return {
        "APs": map(str, np.count_nonzero(powers, axis=0)),
        "sum of shares": map("{:.4g}".format, powers.sum(axis=0)),
    }


def verify(arguments: argparse.Namespace) -> int:
    """Set the reported SINRs beside a simulation, user by user."""
    if not _FEWEST_DRAWS <= arguments.simulated <= _MOST_DRAWS:
        raise InputError(
            f"--draws is {arguments.simulated}; expected {_FEWEST_DRAWS} to {_MOST_DRAWS:,}"
        )
    design, link = evaluation_of(arguments)
    stats, system = link.stats, link.system
    (design, reported, *_), sampled = judged(link, design), system.processing != "mr"
    law = system.amplitude_min, system.amplitude_exponent, system.amplitude_offset_rad
    flaws, rng = link.hardware.panel.flaws, stream(arguments.seed, "simulation")
    v = coefficients(law, **link.hardware.variables(design.settings)) * (
        1 if flaws is None else flaws
    )
    powers = (reported if sampled else design).powers
    settings = system.decoding, system.link, system.power_rule, system.processing
    noise = link.hardware.amplifier_noise
    simulated = simulate(stats, v, arguments.simulated, rng, powers, *settings, noise)
    simulated = Simulated(simulated.sinr, np.hypot(simulated.standard_error, reported.error))
    deviations, limit = simulated.deviations(reported.sinr), allowed_deviation(stats.users)
    rows = [
        [str(user), f"{exact:.5g}", f"{sample:.5g}", f"{error:.2g}", rounded(deviation, 1, "+")]
        for user, (exact, sample, error, deviation) in enumerate(
            zip(reported.sinr, simulated.sinr, simulated.standard_error, deviations, strict=True)
        )
    ]
    ours = "sampled SINR" if sampled else "closed-form SINR"
    print(table(["user", ours, "simulated", "standard error", "errors apart"], rows))
    agree = bool((abs(deviations) <= limit).all())
    verdict = "They agree: every user is within" if agree else "They DISAGREE by more than"
    print(f"{verdict} {limit:.1f} standard errors, over {arguments.simulated:,} draws.")
    return status.DONE if agree else status.FAILED
