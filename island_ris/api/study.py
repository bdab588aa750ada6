"""Whole studies, from a program or a notebook."""

import os
import shutil
import sys
import tempfile
import warnings
from collections.abc import Collection, Mapping
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tqdm import tqdm

from island_ris.api.ranks import StudyCall, listed
from island_ris.islands.ring import Stopped
from island_ris.links.judging import is_ruled_centrally, slack_notice
from island_ris.runner.job import Job, claimed
from island_ris.runner.plan import Plan, make_plans
from island_ris.runner.versions import Versions
from island_ris.search.state import State
from island_ris.study.cases import Case, case_label
from island_ris.study.compose import compose
from island_ris.study.study_file import Draft
from island_ris.typed import user_path

if TYPE_CHECKING:
    import xarray as xr
    from mpi4py.MPI import Intracomm


def run_study(
    study: str | os.PathLike[str] | None = None,
    *,
    preset: str | None = None,
    sweep: Mapping[Any, Any] | None = None,
    resume: bool = False,
    overwrite: bool = False,
    redo: str | Collection[str] = (),
    trust: str | Collection[str] = (),
    progress: bool = True,
    comm: "Intracomm | None" = None,
    **settings: Any,
) -> "xr.Dataset":
    """Run a study as `island-ris run` does, and return its results as `load_results` does.

    The result files are kept only if `output`, or the study file, names them. An interrupt saves
    the work so far, and `resume=True` continues it.

    Args:
        study: A study file, or the name of a preset. Without one, it is the default study.
        preset: A built-in study.
        sweep: The values of each setting to vary, as {"elements": [16, 64]}. Settings vary in
            step under one name, as in {"aps+antennas": [[40, 4], [80, 2]]}.
        resume: Continue the files of `output`, extend them, or add designs to them.
        overwrite: Replace them.
        redo: With `resume`, the designs of your own to compute again.
        trust: With `resume`, those whose results to keep unchecked, as they are not repeatable.
        progress: Show a bar for each case.
        comm: An mpi4py communicator. All its ranks make the same call, and get the results.
        **settings: Any settings, by their bare names. `designs` may hold your own functions.

    Raises:
        InputError: If an argument cannot be used, or if a design of your own fails.

    Examples:
        >>> import island_ris
        >>> small = {"aps": 10, "realizations": 3, "designs": ["mse", "random"], "progress": False}
        >>> results = island_ris.run_study(sweep={"elements": [9, 16]}, **small)
        >>> dict(results.sum_throughput.sizes)
        {'elements': 2, 'realization': 3, 'design': 2}
    """
    call = StudyCall(study, preset, settings, resume=resume, overwrite=overwrite)

    def lead(job: Job) -> "xr.Dataset":
        cases = compose(call.study, call.preset, call.settings, sweep)
        given = Draft.of(call.settings).values
        given |= Draft.read(user_path(call.study)).values if call.study else {}
        folder = None
        if not ("output" in given or resume):
            folder = Path(tempfile.mkdtemp(prefix="island_ris-"))
            cases = [_moved(case, folder) for case in cases]
        versions = Versions(listed(redo), listed(trust), job.require_no_stop)
        planned = partial(
            make_plans, cases, call.mode, job.world.size, None, call.functions, versions
        )
        try:
            with claimed(cases, planned) as plans, closing(_Bars(shown=progress)) as bars:
                job.lead(plans, bars)
        except Stopped:
            warnings.warn(_how_to_resume(cases), stacklevel=4)
            raise
        except BaseException as error:
            if folder and any(folder.glob("*.nc")):
                error.add_note(_how_to_resume(cases))
            elif folder:
                shutil.rmtree(folder)
            raise
        return _loaded(cases, folder)

    return call.on_all_ranks(comm, Job, lead, (_message, _taken))


def _moved(case: Case, folder: Path) -> Case:
    return replace(case, study=case.study.with_values(output=folder / Path(case.study.output).name))


def _how_to_resume(cases: list[Case]) -> str:
    output = cases[0].study.output
    return f"All finished work is saved; continue with output={output!r}, resume=True"


def _loaded(cases: list[Case], folder: Path | None) -> "xr.Dataset":
    from island_ris.report.cases import source, split, study_of
    from island_ris.report.loading import load_results

    results = load_results([case.path for case in cases])
    if folder:
        shutil.rmtree(folder)
        names = [Path(name).name for name in results["file"].values.flat]
        results["file"].values.flat[:] = names
    if any(is_ruled_centrally(case.study.system.model_dump()) for case in cases):
        for case in (c for c in split(results) if is_ruled_centrally(study_of(c)["system"])):
            if notice := slack_notice(case["ap_powers"].to_numpy()):
                warnings.warn(f"{source(case)}: {notice}", stacklevel=5)
    return results


def _message(results: "xr.Dataset") -> State:
    """Return a Dataset as a tree of arrays and plain values."""
    tree = results.to_dict(data="array")
    for variable in (*tree["coords"].values(), *tree["data_vars"].values()):
        if variable["data"].dtype.kind == "O":
            variable["data"] = variable["data"].tolist()
    return tree


def _taken(message: State) -> "xr.Dataset":
    import xarray as xr

    return xr.Dataset.from_dict(message)


class _Bars:
    """A progress bar for each case, in text, which every kind of notebook shows."""

    def __init__(self, *, shown: bool) -> None:
        self._shown = shown
        self._bar: tqdm[Any] = tqdm(disable=True)

    def case_begins(self, plan: Plan) -> None:
        self.close()
        self._bar = tqdm(
            desc=case_label(plan.case.swept) or None,
            total=len(plan.finished),
            initial=len(plan.finished) - plan.remaining,
            unit=" realizations",
            file=sys.stderr,
            disable=not self._shown,
        )

    def realization_finished(self) -> None:
        self._bar.update()

    def close(self) -> None:
        self._bar.close()
