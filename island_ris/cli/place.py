"""What rank 0 does and says for the `place` command."""

import argparse
import json
import shlex
from dataclasses import asdict
from pathlib import Path

from island_ris.cli.overrides import cases_of
from island_ris.cli.progress import Bar
from island_ris.cli.readings import Readings
from island_ris.cli.status import say
from island_ris.cli.streams import output_to_log
from island_ris.errors import InputError
from island_ris.planning.placing import Placing, result_name
from island_ris.planning.spreading import PlacingJob
from island_ris.runner.plan import Mode
from island_ris.study.names import is_own, label_of

_OF_RESULT_FILES = ("shard", "rings", "redo")


def place(job: PlacingJob, arguments: argparse.Namespace, mode: Mode, ranks: int) -> None:
    """Choose the surfaces, or for a dry run on so many `ranks` only say what that would cost."""
    for name in (name for name in _OF_RESULT_FILES if getattr(arguments, name)):
        raise InputError(f"--{name} is for `run` alone; `place` spreads its trials over all ranks")
    arguments.output = arguments.output and result_name(arguments.output)
    with Readings().collected(), output_to_log():
        cases = cases_of(arguments)
        stem = Path(cases[0].study.output[: -len(".nc")] + "_placed" * (not arguments.output))
        placing = Placing(
            cases, arguments.choose, stem, mode, source=arguments.study, trust=arguments.trust
        )
    study = placing.study
    say(
        f"Choosing {placing.count} of {len(placing.candidates)} surfaces for "
        f"{label_of(placing.design)} and the {study.system.objective} objective, on up to "
        f"{study.search.training_drops} drops; ranks: {ranks}"
    )
    if arguments.dry_run:
        print(_estimate(placing, job, ranks, as_json=arguments.json))
        return
    with output_to_log():
        placement = placing.lead(job, _Stages())
    print(json.dumps(asdict(placement), indent=2) if arguments.json else placement)
    if not arguments.no_plot:
        say(f"Wrote {placing.draw(placement)}")
    own = ["--designs", ",".join(study.designs)] * any(map(is_own, study.designs))
    command = shlex.join(["island-ris", "run", str(placement.study_file), *own])
    say(f"Wrote {placement.study_file}. Run the choice with: {command}")


def _estimate(placing: Placing, job: PlacingJob, ranks: int, *, as_json: bool) -> str:
    with output_to_log():
        trials, seconds = placing.estimate(job.require_no_stop)
    if as_json:
        return json.dumps({"trials": trials, "core_hours": seconds / 3600})
    return (
        f"Up to about {trials:,} trials: {seconds / 3600:.3g} core-hours, or "
        f"{seconds / 60 / ranks:.3g} minutes with a core for each of {ranks} ranks. "
        "Nothing was written."
    )


class _Stages:
    """A bar for each race, which may end early."""

    def stage_begins(self, purpose: str, trials: int) -> None:
        layout = f"{purpose}: {{n_fmt}} of about {{total_fmt}} trials |{{bar:20}}| {{elapsed}}"
        self._bar, self._done, self._most = Bar(layout, trials, 0), 0, trials
        self._purpose = purpose

    def trial_finished(self) -> None:
        if not self._done:
            say(self._purpose)
        self._done += 1
        self._bar.show(min(self._done, self._most - 1))
