"""What `run_study` and `place` share: one call on all ranks, whose result or error all get."""

import os
import traceback
from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from island_ris.blas import one_blas_thread
from island_ris.errors import InputError, StorageError
from island_ris.islands.group import Group
from island_ris.islands.ring import Stopped
from island_ris.islands.signals import STOPPED, StopRequest
from island_ris.runner.job import Job
from island_ris.runner.plan import Mode
from island_ris.search.state import State
from island_ris.study.own.code import Code, split_functions
from island_ris.study.study_file import preset_names

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm

Result = TypeVar("Result")
AnyJob = TypeVar("AnyJob", bound=Job)


def listed(names: str | Collection[str]) -> Collection[str]:
    """Take one design's name as a list of one."""
    return [names] if isinstance(names, str) else names


class StudyCall:
    """The arguments that name a study, and what to do about its files."""

    def __init__(
        self,
        study: str | os.PathLike[str] | None,
        preset: str | None,
        settings: Mapping[str, Any],
        *,
        resume: bool,
        overwrite: bool,
    ) -> None:
        self.settings, self.functions = dict(settings), dict[str, Code]()
        if "designs" in settings:
            self.settings["designs"], self.functions = split_functions(settings["designs"])
        if resume and overwrite:
            raise InputError("found both resume and overwrite; expected one of them")
        self.mode = Mode.RESUME if resume else Mode.OVERWRITE if overwrite else Mode.REFUSE
        named = isinstance(study, str) and study in preset_names() and not Path(study).is_file()
        self.study, self.preset = (None, str(study)) if named and not preset else (study, preset)

    def on_all_ranks(
        self,
        comm: "Intracomm | None",
        kind: type[AnyJob],
        lead: Callable[[AnyJob], Result],
        coding: tuple[Callable[[Result], State], Callable[[State], Result]],
    ) -> Result:
        """Have rank 0 `lead` a job. The `coding` takes its result to a message, and back."""
        stop = StopRequest(program=True)
        job = kind(Group.of(comm), stop)
        stop.listen()
        try:
            with one_blas_thread():
                if job.world.rank:
                    ending = job.follow(self.functions)
                    if "error" in ending:
                        raise _as_on_rank_0(*ending["error"])
                    return coding[1](ending["results"])
                try:
                    result = lead(job)
                except Stopped:
                    raise (KeyboardInterrupt if stop.interrupted else SystemExit(STOPPED)) from None
        except BaseException as error:
            if comm and job.under_way and job.world.size > 1:  # only an abort ends waiting ranks
                traceback.print_exception(error)
                comm.Abort(1)
            if not job.world.rank:
                job.dismiss(
                    {"error": (type(error).__name__, str(error), isinstance(error, InputError))}
                )
            raise
        finally:
            stop.restore()
        job.dismiss({"results": coding[0](result)} if job.world.size > 1 else {})
        return result


def _as_on_rank_0(kind: str, message: str, refused: bool) -> BaseException:
    if kind in ("KeyboardInterrupt", "SystemExit"):
        return KeyboardInterrupt() if kind == "KeyboardInterrupt" else SystemExit(STOPPED)
    if refused or kind == "StorageError":
        return (InputError if refused else StorageError)(message)
    return RuntimeError(f"rank 0 failed with {kind}: {message}")
