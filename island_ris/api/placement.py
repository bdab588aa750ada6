"""Choosing surfaces, from a program or a notebook."""

import os
import sys
import warnings
from collections.abc import Collection
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tqdm import tqdm

from island_ris.api.ranks import StudyCall, listed
from island_ris.errors import InputError
from island_ris.islands.ring import Stopped
from island_ris.planning.placing import Placing, result_name
from island_ris.planning.result import Contender, Placement
from island_ris.planning.spreading import PlacingJob
from island_ris.search.state import State
from island_ris.study.compose import compose

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm


def place(
    choose: int,
    study: str | os.PathLike[str] | None = None,
    *,
    preset: str | None = None,
    output: str | os.PathLike[str] | None = None,
    resume: bool = False,
    overwrite: bool = False,
    trust: str | Collection[str] = (),
    progress: bool = True,
    comm: "Intracomm | None" = None,
    **settings: Any,
) -> Placement:
    """Choose surfaces as `island-ris place` does. Print the result for its tables.

    Args:
        choose: How many of the study's surfaces, or of those in its `use_surfaces`.
        study: A study file, or the name of a preset. The choice is for the last of its designs.
        preset: A built-in study.
        output: The study file that is to run the choice, such as plan.toml. The map and the trials
            go beside it. Without it, nothing is written.
        resume: Take over the trials of that `output`.
        overwrite: Replace its files.
        trust: With `resume`, the name of your design, whose trials are then kept unchecked.
        progress: Show a bar.
        comm: An mpi4py communicator. All its ranks make the same call, and get the result.
        **settings: Any settings, by their bare names. `designs` may hold your own function.

    Raises:
        InputError: If an argument cannot be used, or if a design of your own fails.

    Examples:
        >>> import island_ris
        >>> walls = [{"position": [0, 0], "facing_deg": angle} for angle in (180, 0)]
        >>> small = {"aps": 4, "users": 2, "elements": 16, "surfaces": walls, "wall_loss_db": 50}
        >>> quick = {"generations": 5, "training_drops": 4, "realizations": 2, "progress": False}
        >>> found = island_ris.place(1, "campus", **small, **quick)
        >>> found.chosen  # the other one faces away from everyone
        [1]
    """
    named = {"output": result_name(output)} if output else {}
    call = StudyCall(study, preset, settings | named, resume=resume, overwrite=overwrite)
    if resume and not output:
        raise InputError("resume needs the output whose trials are to be taken over")

    def lead(job: PlacingJob) -> Placement:
        cases = compose(call.study, call.preset, call.settings, places=True)
        stem = Path(cases[0].study.output).with_suffix("") if output else None
        placing = Placing(
            cases, choose, stem, call.mode, call.functions, source=call.study, trust=listed(trust)
        )
        try:
            with tqdm(unit=" trials", file=sys.stderr, disable=not progress) as bar:
                placement = placing.lead(job, _Counter(bar))
        except Stopped:
            if output:
                warnings.warn("All trials are saved; continue with resume=True", stacklevel=4)
            raise
        if output:
            placing.draw(placement)
        return placement

    return call.on_all_ranks(comm, PlacingJob, lead, (asdict, _taken))


def _taken(message: State) -> Placement:
    for name in "steps", "runners_up":
        message[name] = [Contender(**row) for row in message[name]]
    message["total"] = Contender(**message["total"])
    return Placement(**message)


class _Counter:
    """One bar for all stages."""

    def __init__(self, bar: "tqdm[Any]") -> None:
        self._bar = bar

    def stage_begins(self, purpose: str, trials: int) -> None:
        self._bar.set_description(purpose)

    def trial_finished(self) -> None:
        self._bar.update()
