"""The `run` command. Rank 0 checks, leads and speaks; the other ranks only work."""

import argparse
import shlex
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from island_ris.cli import status
from island_ris.cli.overrides import cases_of
from island_ris.cli.progress import Progress, describe
from island_ris.cli.reports import opened, print_summaries
from island_ris.errors import StorageError
from island_ris.files.disk import require_writable
from island_ris.islands.group import Group
from island_ris.study.cases import Case
from island_ris.study.estimate import estimate
from island_ris.study.job import Job, claimed
from island_ris.study.plan import Mode, Plan, make_plans

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm


def run(
    arguments: argparse.Namespace,
    words: list[str],
    comm: "Intracomm | None",
    stop_requested: Callable[[], bool],
) -> int:
    """Run a study on every rank, and return the exit status."""
    job = Job(Group.of(comm), stop_requested)
    if job.world.rank:
        return job.follow()
    try:
        code = _lead(job, arguments, words)
    except Exception as error:
        if job.under_way and job.world.size > 1:
            raise
        code = status.explain(error)
        if isinstance(error, StorageError):
            status.say(f"When there is room, continue with: {_resume_command(words, job)}")
    job.dismiss(code)
    return code


def _lead(job: Job, arguments: argparse.Namespace, words: list[str]) -> int:
    cases, ranks = cases_of(arguments), job.world.size
    mode = (
        Mode.RESUME if arguments.resume else Mode.OVERWRITE if arguments.overwrite else Mode.REFUSE
    )
    if not arguments.no_plot:
        require_writable(Path(f"{_figure_stem(cases)}.png"))
    if arguments.dry_run:
        _print_estimates(make_plans(cases, mode, ranks, arguments.rings), ranks)
        return status.DONE

    with claimed(cases, mode, ranks, arguments.rings) as plans:
        finished = job.lead(plans, Progress(ranks))
    if not finished:
        status.say(f"Stopped, with all work saved. Continue with: {_resume_command(words, job)}")
        return status.STOPPED

    with opened([case.path for case in cases if case.indices]) as results:
        print_summaries(results)
        if results and not arguments.no_plot:
            from island_ris.report.figures import write_figures

            status.say(f"Wrote {write_figures(results, 'cdf', _figure_stem(cases), ['png'])[0]}")
    return status.DONE


def _figure_stem(cases: list[Case]) -> Path:
    output = Path(cases[0].study.output)
    return output.with_name(f"{output.stem}_cdf")


def _resume_command(words: list[str], job: Job) -> str:
    launcher = ["mpirun", "-n", str(job.world.size)] if job.world.size > 1 else []
    kept = [word for word in words if word not in ("--overwrite", "--resume")]
    return shlex.join([*launcher, sys.executable, "-m", "island_ris", *kept, "--resume"])


def _print_estimates(plans: list[Plan], ranks: int) -> None:
    hours = 0.0
    for plan in plans:
        describe(plan, ranks)
        cost = estimate(plan, ranks)
        hours += cost.core_seconds / 3600
        print(
            f"{plan.remaining} realizations to compute: about {cost.core_seconds / 3600:.3g} "
            f"core-hours, or {cost.wall_seconds / 60:.3g} minutes with a core for each of "
            f"{ranks} ranks; {cost.rank_bytes / 1e6:.0f} MB of memory a rank; "
            f"a file of {cost.file_bytes / 1e6:.3g} MB"
        )
    total = f" In all: {hours:.3g} core-hours." if len(plans) > 1 else ""
    print(f"Nothing was written.{total} Times come from one realization, and may be off by half.")
