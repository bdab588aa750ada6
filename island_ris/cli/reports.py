"""The commands that read result files: `summary`, `plot`, `merge` and `phases`."""

import argparse
import itertools
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

from island_ris.cli.status import say
from island_ris.errors import InputError, suggestion
from island_ris.files.disk import require_writable
from island_ris.files.phases import require_phase_suffix, result_phases, save_phases
from island_ris.files.result_reader import ResultReader
from island_ris.report.results import Results
from island_ris.report.summary import as_csv, as_json, as_table, summarise
from island_ris.study import merge as merging
from island_ris.study.designs import design_name


@contextmanager
def opened(paths: list[Path], designs: list[str] | None = None) -> Iterator[list[Results]]:
    """Open result files. Among several, one that is still empty is passed over."""
    with ExitStack() as stack:
        readers = [stack.enter_context(ResultReader(path)) for path in paths]
        begun = [reader for reader in readers if len(reader.indices)] or readers
        for reader in readers:
            if reader not in begun:
                warnings.warn(f"{reader.path} holds no finished realization yet", stacklevel=1)
        yield [Results.of(reader, designs) for reader in begun]


def print_summaries(cases: list[Results], baseline: str | None = None) -> None:
    """Print a table for each file."""
    print("\n\n".join(as_table(results, summarise(results, baseline)) for results in cases))


def summary(arguments: argparse.Namespace) -> None:
    """Print the summary in the chosen format."""
    baseline = design_name(arguments.baseline) if arguments.baseline else None
    with opened(arguments.files, arguments.designs) as cases:
        if arguments.format == "table":
            print_summaries(cases, baseline)
        else:
            rows = [row for results in cases for row in summarise(results, baseline)]
            print(as_csv(rows) if arguments.format == "csv" else as_json(rows))


def plot(arguments: argparse.Namespace) -> None:
    """Write the chosen figures."""
    from island_ris.report.figures import FORMATS, KINDS, write_figures
    from island_ris.report.searches import NothingToDraw

    output: Path | None = arguments.output
    kinds = _among("kind", arguments.kind or (["cdf"] if output else KINDS), KINDS)
    stem, formats = output or _common_stem(arguments.files), arguments.format or ["png"]
    if not stem.name:
        raise InputError(f"--output is {str(stem)!r}; expected the name of a file")
    if output and (ending := output.suffix[1:].lower()).isalpha():
        _among("format", [ending], FORMATS)
        stem, formats = output.with_suffix(""), arguments.format or [ending]
    _among("format", formats, FORMATS)

    with opened(arguments.files, arguments.designs) as cases:
        for kind in kinds:
            named = stem if output and len(kinds) == 1 else stem.with_name(f"{stem.name}_{kind}")
            try:
                for path in write_figures(cases, kind, named, formats, arguments.realization):
                    say(f"Wrote {path}")
            except NothingToDraw:
                if arguments.kind:
                    raise


def _among(what: str, chosen: Sequence[str], known: Sequence[str]) -> Sequence[str]:
    for name in chosen:
        if name not in known:
            raise InputError(f"unknown {what} {name!r}; {suggestion(name, known)}")
    return chosen


def _common_stem(paths: list[Path]) -> Path:
    """Return the leading words that the files' names share."""
    parts = zip(*(path.stem.split("_") for path in paths), strict=False)
    shared = [same[0] for same in itertools.takewhile(lambda part: len(set(part)) == 1, parts)]
    return paths[0].parent / ("_".join(shared) or "comparison")


def merge(arguments: argparse.Namespace) -> None:
    """Join shards, and say what was missing or repeated."""
    for merged in merging.merge(arguments.files, arguments.output, overwrite=arguments.overwrite):
        say(f"Wrote {merged.path} with {merged.realizations} realizations")
        for indices, what in (
            (merged.missing, "missing; `run --resume` on this file computes them"),
            (merged.repeated, "repeated with equal results, and kept once"),
        ):
            if indices:
                shown = ", ".join(map(str, indices[:12])) + (", ..." if len(indices) > 12 else "")
                say(f"warning: {merged.path}: {len(indices)} realizations ({shown}) are {what}")


def phases(arguments: argparse.Namespace) -> None:
    """Export one phase vector."""
    require_phase_suffix(arguments.output)
    require_writable(arguments.output, replace=arguments.overwrite)
    save_phases(
        result_phases(arguments.file, arguments.design, arguments.realization), arguments.output
    )
    say(f"Wrote {arguments.output}")
