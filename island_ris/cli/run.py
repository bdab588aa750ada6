"""The commands `run` and `place`. Rank 0 checks, leads and speaks; the other ranks only work."""

import argparse
import shlex
import sys
import zlib
from collections.abc import Callable
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING

from island_ris import limits
from island_ris.cli import status
from island_ris.cli.arguments import parse_or_answer
from island_ris.cli.overrides import cases_of
from island_ris.cli.place import place
from island_ris.cli.progress import Progress, describe
from island_ris.cli.readings import Readings
from island_ris.cli.reports import report_run
from island_ris.cli.streams import output_to_log
from island_ris.errors import InputError, StorageError
from island_ris.files.disk import require_writable
from island_ris.islands.group import Group
from island_ris.islands.launch import NO_MPI
from island_ris.islands.ring import Stopped
from island_ris.islands.signals import STOPPED
from island_ris.planning.spreading import PlacingJob
from island_ris.runner.cost import cost_of
from island_ris.runner.job import Job, claimed
from island_ris.runner.plan import Mode, Plan, make_plans
from island_ris.runner.versions import Versions

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm

_MOST_RANKS = 2**20  # of a dry run, which tries every number of rings up to it


def run(words: list[str], comm: "Intracomm | None", stop_requested: Callable[[], bool]) -> int:
    """Run a study on every rank, and return the exit status."""
    job = (PlacingJob if words[:1] == ["place"] else Job)(Group.of(comm), stop_requested)
    commands = job.world.gather(zlib.crc32(ascii(words).encode()))
    if job.world.rank:
        with output_to_log() if isinstance(job, PlacingJob) else nullcontext():
            return int(job.follow()["status"])
    try:
        _require_one_command(commands)
        arguments = parse_or_answer(words)
        code = _lead(job, arguments) if arguments else status.DONE
    except Stopped:
        status.say(f"Stopped, with all work saved. Continue with: {_resume_command(words, job)}")
        code = STOPPED
    except Exception as error:
        if job.under_way and job.world.size > 1:
            raise
        code = status.explain(error)
        if isinstance(error, StorageError):
            status.say(f"When there is room, continue with: {_resume_command(words, job)}")
    job.dismiss({"status": code})
    return code


def _require_one_command(commands: list[int]) -> None:
    if others := [rank for rank, command in enumerate(commands) if command != commands[0]]:
        raise InputError(
            f"rank {others[0]} was given other arguments than rank 0, but all ranks work on one "
            f"study. If each process is meant to run its own, set {NO_MPI}=1"
        )


def _lead(job: Job, arguments: argparse.Namespace) -> int:
    resume, overwrite = arguments.resume, arguments.overwrite
    mode = Mode.RESUME if resume else Mode.OVERWRITE if overwrite else Mode.REFUSE
    ranks = job.world.size if arguments.ranks is None else arguments.ranks
    if arguments.ranks is not None and not (arguments.dry_run and 0 < ranks <= _MOST_RANKS):
        raise InputError(
            f"--ranks takes 1 to {_MOST_RANKS:,}, and only with --dry-run; "
            "a real run gets its ranks from mpirun or srun"
        )
    if isinstance(job, PlacingJob):
        place(job, arguments, mode, ranks)
        return status.DONE
    with (readings := Readings()).collected(last=False):
        cases = cases_of(arguments)
    output = Path(cases[0].study.output)
    for kind in () if arguments.no_plot else cases[0].study.figures or ("cdf",):
        require_writable(output.with_name(f"{output.stem}_{kind}.png"))
    versions = Versions(arguments.redo, arguments.trust, job.require_no_stop)

    def planned() -> list[Plan]:
        with readings.collected():
            return make_plans(cases, mode, ranks, arguments.rings, None, versions)

    if arguments.dry_run:
        _print_estimates(planned(), ranks, job)
        return status.DONE

    with claimed(cases, planned) as plans:
        job.lead(plans, Progress(ranks))

    paths = [case.path for case in cases if case.indices]
    report_run(paths, cases[0].study, figures=not arguments.no_plot)
    return status.DONE


def _resume_command(words: list[str], job: Job) -> str:
    launcher = ["mpirun", "-n", str(job.world.size)] if job.world.size > 1 else []
    kept = [word for word in words if word not in ("--overwrite", "--resume")]
    return shlex.join([*launcher, sys.executable, "-m", "island_ris", *kept, "--resume"])


def _print_estimates(plans: list[Plan], ranks: int, job: Job) -> None:
    hours = 0.0
    for plan in plans:
        describe(plan, ranks)
        cost = cost_of(plan, ranks, job.require_no_stop)
        hours += cost.core_seconds / 3600
        print(
            f"{plan.remaining} realizations to compute: about {cost.core_seconds / 3600:.3g} "
            f"core-hours, or {cost.wall_seconds / 60:.3g} minutes with a core for each of "
            f"{ranks} ranks; {cost.rank_bytes / 1e6:.0f} MB of memory a rank; "
            f"a file of {cost.file_bytes / 1e6:.3g} MB"
        )
        limits.require_memory(cost.rank_bytes, "each rank")
    total = f" In all: {hours:.3g} core-hours." if len(plans) > 1 else ""
    print(f"Nothing was written.{total} Times are rough: they may be half, or twice.")
