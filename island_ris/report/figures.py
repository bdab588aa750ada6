"""Draw figures of any kind and write them in any format."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from matplotlib.figure import Figure

from island_ris.files.disk import make_folder, replacing, require_writable
from island_ris.report import distributions, searches
from island_ris.report.results import Results
from island_ris.report.style import journal_style

_OF_ALL_CASES = {"cdf": distributions.sum_cdf, "user-cdf": distributions.user_cdf}
_OF_EACH_CASE = {
    "convergence": searches.convergence,
    "islands": searches.islands,
    "phases": searches.phases,
}
KINDS = (*_OF_ALL_CASES, *_OF_EACH_CASE)
FORMATS = ("png", "pdf", "svg")
_NO_DATE = {"png": {}, "pdf": {"CreationDate": None}, "svg": {"Date": None}}


def write_figures(
    cases: list[Results],
    kind: str,
    stem: Path,
    formats: Sequence[str],
    realization: int | None = None,
) -> list[Path]:
    """Write `stem.FORMAT`. A kind that shows one case writes `stem_CASE.FORMAT` for several."""
    written = []
    with journal_style():
        for figure, ending in _draw(cases, kind, realization):
            for suffix in formats:
                path = stem.with_name(f"{stem.name}{ending}.{suffix}")
                require_writable(path)
                make_folder(path)
                with replacing(path) as temporary:
                    figure.savefig(temporary, format=suffix, metadata=_NO_DATE[suffix])
                written.append(path)
    return written


def _draw(cases: list[Results], kind: str, realization: int | None) -> Iterator[tuple[Figure, str]]:
    if kind in _OF_ALL_CASES:
        yield _OF_ALL_CASES[kind](cases), ""
        return
    names = [results.path.stem for results in cases]
    for number, (results, name) in enumerate(zip(cases, names, strict=True), 1):
        ending = f"_{name if names.count(name) == 1 else number}" if len(cases) > 1 else ""
        yield _OF_EACH_CASE[kind](results, realization), ending
