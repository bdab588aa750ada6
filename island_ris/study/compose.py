"""A study file or preset, with settings and sweeps on top, gives the cases to run."""

import os
import shlex
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from island_ris.errors import InputError, about, warn
from island_ris.scenario.doubts import warn_of_odd_maps
from island_ris.scenario.generate import require_room
from island_ris.study.cases import Case, Shard, expand, require_result_name
from island_ris.study.names import is_own
from island_ris.study.settings import Study, Values, applies_to_files
from island_ris.study.sources import Sources
from island_ris.study.study_file import IN_STEP, Draft, preset_text
from island_ris.study.unused import warn_of_unused
from island_ris.typed import user_path

_WHOLE = Shard()


def compose(
    study: str | os.PathLike[str] | None = None,
    preset: str | None = None,
    settings: Mapping[str, Any] | None = None,
    sweep: Mapping[Any, Any] | None = None,
    shard: Shard = _WHOLE,
    *,
    runs: bool = True,
    places: bool = False,
) -> list[Case]:
    """Return the validated cases, and warn of any given setting that has no effect on them.

    Args:
        study: A study file.
        preset: A built-in study in its place. With neither, it is `default`.
        settings: Values that override either, by bare or dotted name, or in tables.
        sweep: A list of values for each setting to vary.
        shard: The realizations to compute. It gets its own file unless `settings` names `output`.
        runs: Whether the designs are to be run.
        places: Whether surfaces are to be chosen, on `training_drops` drops.
    """
    if study and preset:
        raise InputError("found both a study file and a preset; expected one of them")
    base = Draft.read(user_path(study)) if study else Draft.parse(preset_text(preset or "default"))
    swept = {IN_STEP.join(n) if isinstance(n, tuple) else n: v for n, v in (sweep or {}).items()}
    top = Draft.of({**(settings or {}), **{f"sweep.{name}": v for name, v in swept.items()}})
    for name in top.values.keys() & top.swept.keys():
        raise InputError(f"{name} is both set and in a sweep; expected one of the two")
    for name in sorted(base.values.keys() & base.swept.keys() - top.values.keys()):
        warn(f"the value of {name} has no effect, since it is swept")
    if top.values.get("statistics"):
        base = _without_scenario(base, top)

    draft = base.overridden(top)
    if "designs" not in top.values and runs:
        _require_no_code(study, base.values)
    if shard.parts > 1 and "output" not in top.values:
        draft = draft.overridden(Draft({"output": _shard_name(draft.values, shard)}))
    cases = expand(draft, shard)
    if (files := cases[0].study.statistics) and runs and "realizations" not in draft.values:
        cases = expand(draft.overridden(Draft({"realizations": Sources(files).count()})), shard)
    if isinstance(top.values.get("surfaces"), str) and cases[0].study.scenario.surfaces is None:
        warn("surfaces is unset, which leaves one at x = y = 0; for no surface, set it to []")
    given = draft if study else top
    names = [n for n in (*given.values, *given.swept) if not (places and n == "training_drops")]
    warn_of_unused(names, [case.study for case in cases], runs=runs)
    active = any(case.study.system.surface_type == "active" for case in cases)
    drawn = [case.study.scenario for case in cases if not case.study.statistics]
    for scenario in () if places else drawn:  # before any doubts, which would be beside the point
        require_room(scenario)
    warn_of_odd_maps(drawn, active=active)
    return cases


def _require_no_code(file: object, values: Values) -> None:
    """A file may come from anyone, so only the command line or the caller names code to run."""
    with about(file):
        designs = Study.of({name: values[name] for name in values.keys() & {"designs"}}).designs
        if own := next(filter(is_own, designs), None):
            raise InputError(
                f"names the code {own}, and a file never makes island_ris run code. If you trust "
                f"it, pass --designs {shlex.quote(','.join(designs))}, or designs= in Python"
            )


def _without_scenario(base: Draft, top: Draft) -> Draft:
    """Let files of statistics take the place of the scenario, and of its count of realizations."""
    kept = {n: v for n, v in base.values.items() if n != "realizations" and applies_to_files(n, v)}
    if unused := [name for name in base.values if name not in kept and name not in top.values]:
        warn(f"the files of statistics take the place of the study's {', '.join(unused)}")
    return Draft(kept, base.sweep)


def _shard_name(values: Values, shard: Shard) -> str:
    output = Study.of({name: value for name, value in values.items() if name == "output"}).output
    require_result_name(output)
    return str(Path(output).with_suffix(f".shard-{shard.part}-of-{shard.parts}.nc"))
