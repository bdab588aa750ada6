"""The commands that read result files: `summary`, `plot`, `merge` and `phases`.

Every rank of a run imports this, so xarray and Matplotlib are imported only where they are used.
"""

import argparse
import itertools
from collections.abc import Sequence
from pathlib import Path

from island_ris.cli.status import say
from island_ris.errors import InputError, suggestion
from island_ris.files.disk import require_writable
from island_ris.files.phases import require_phase_suffix, result_design, save_design
from island_ris.files.results.reader import ResultReader
from island_ris.runner import merge as merging
from island_ris.runner.records import Provenance
from island_ris.study.settings import Study


def report_run(paths: list[Path], study: Study, *, figures: bool) -> None:
    """Print a finished run's summary, and write its figures as `OUTPUT_KIND.png`."""
    if not paths:
        return
    from island_ris.report.figures.request import NothingToDraw, Request
    from island_ris.report.files import ResultFiles
    from island_ris.report.measures import LIKELY, OBJECTIVE, SUM
    from island_ris.report.summary import as_table

    files, output = ResultFiles(paths, unit=study.unit), Path(study.output)
    of_users = files.summaries([LIKELY], None) if "user-cdf" in (study.figures or ()) else []
    print(as_table(files.summaries(None, None) + of_users))
    wanted = {"cdf": Request()}
    if "objective" in files.swept:
        wanted["trade"] = Request()
    if set(files.swept) - {"objective"}:
        wanted["sweep"] = Request(SUM if "objective" in files.swept else OBJECTIVE)
    if study.figures is not None:
        wanted["gain"] = wanted.get("sweep", Request(OBJECTIVE))
        wanted = {kind: wanted.get(kind, Request()) for kind in study.figures}
    for kind, request in wanted.items() if figures else ():
        try:
            for path in files.write(
                kind, request, output.with_name(f"{output.stem}_{kind}"), ["png"]
            ):
                say(f"Wrote {path}")
        except NothingToDraw as error:
            say(f"warning: no {kind} figure: {error}")


def summary(arguments: argparse.Namespace) -> None:
    """Print the summary in the chosen format."""
    from island_ris.report.files import ResultFiles
    from island_ris.report.latex import as_latex
    from island_ris.report.measures import measure_named
    from island_ris.report.summary import as_csv, as_json, as_table

    names = arguments.measure or ([] if arguments.format == "table" else ["sum"])
    measures = list(dict.fromkeys(map(measure_named, names)))
    files = ResultFiles(arguments.files, arguments.designs, arguments.unit, arguments.label)
    summaries = files.summaries(measures, arguments.baseline)
    if arguments.format in ("csv", "json"):
        print((as_csv if arguments.format == "csv" else as_json)(summaries))
        return
    ranked = arguments.rank or files.names_a_case(arguments.baseline)
    print((as_latex if arguments.format == "latex" else as_table)(summaries, ranked=ranked))


def plot(arguments: argparse.Namespace) -> None:
    """Write the chosen figures, or else all the quick ones that the files have something for."""
    from island_ris.report.figures import drawing
    from island_ris.report.figures.request import NothingToDraw
    from island_ris.report.files import ResultFiles

    output: Path | None = arguments.output
    usual = [name for name, kind in drawing.kinds().items() if not kind.on_request]
    kinds = arguments.kind or (["cdf"] if output else usual)
    _among("kind", kinds, list(drawing.kinds()))
    names = "measure", "realization", "against", "serving", "bands", "baseline"
    choices = {name: getattr(arguments, name) for name in names}
    request = drawing.request_for(kinds, **choices)
    stem, formats = output or _common_stem(arguments.files), arguments.format or ["png"]
    if not stem.name:
        raise InputError(f"--output is {str(stem)!r}; expected the name of a file")
    if output and (ending := output.suffix[1:].lower()).isalpha():
        _among("format", [ending], drawing.FORMATS)
        stem, formats = output.with_suffix(""), arguments.format or [ending]
    _among("format", formats, drawing.FORMATS)

    files = ResultFiles(arguments.files, arguments.designs, arguments.unit, arguments.label)
    if not arguments.kind:
        useful = {"sweep": files.swept or request.against, "trade": "objective" in files.swept}
        kinds = [kind for kind in kinds if useful.get(kind, True)]
    for kind in kinds:
        named = stem if output and len(kinds) == 1 else stem.with_name(f"{stem.name}_{kind}")
        try:
            for path in files.write(kind, request, named, formats):
                say(f"Wrote {path}")
        except NothingToDraw:
            if arguments.kind:
                raise


def _among(what: str, chosen: Sequence[str], known: Sequence[str]) -> None:
    for name in chosen:
        if name not in known:
            raise InputError(f"unknown {what} {name!r}; {suggestion(name, known)}")


def _common_stem(paths: list[Path]) -> Path:
    """Return the leading words that the files' names share."""
    parts = zip(*(path.stem.split("_") for path in paths), strict=False)
    shared = [same[0] for same in itertools.takewhile(lambda part: len(set(part)) == 1, parts)]
    return paths[0].parent / ("_".join(shared) or "comparison")


def merge(arguments: argparse.Namespace) -> None:
    """Join shards, and say what was missing or repeated."""
    files, output, trust = arguments.files, arguments.output, arguments.trust
    for merged in merging.merge(files, output, overwrite=arguments.overwrite, trust=trust):
        say(f"Wrote {merged.path} with {merged.realizations} realizations")
        for indices, what in (
            (merged.missing, "missing; `run --resume` on this file computes them"),
            (merged.repeated, "repeated with equal results, and kept once"),
        ):
            if indices:
                shown = ", ".join(map(str, indices[:12])) + (", ..." if len(indices) > 12 else "")
                say(f"warning: {merged.path}: {len(indices)} realizations ({shown}) are {what}")


def phases(arguments: argparse.Namespace) -> None:
    """Export one design's phases, and any powers, gains or splits."""
    require_phase_suffix(arguments.output)
    require_writable(arguments.output, replace=arguments.overwrite)
    chosen = result_design(arguments.file, arguments.design, arguments.realization)
    with ResultReader(arguments.file) as results:
        power = Provenance.read(results).case.study.system.power
    # Powers that are all 1 go without saying, unless there is nothing else.
    plain = chosen.variables["phases"].size and (chosen.powers == 1).all() and power == "full"
    save_design(chosen.variables, arguments.output, None if plain else chosen.powers)
    say(f"Wrote {arguments.output}")
