"""Draw figures of any kind and write them in any format. Matplotlib is imported late."""

import os
import sys
from collections.abc import Iterable, Mapping, Sequence
from contextlib import nullcontext, suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import xarray as xr

from island_ris.errors import InputError, suggestion
from island_ris.files.disk import make_folder, replacing, require_writable
from island_ris.report.cases import choose, split, varied
from island_ris.report.figures.request import AXES, Request, served_users
from island_ris.report.measures import measure_named
from island_ris.report.names import in_order, presented, read_labels
from island_ris.report.units import chosen_unit, in_unit
from island_ris.typed import user_path

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from island_ris.report.figures.canvas import Canvas
    from island_ris.report.figures.kinds import Kind

FORMATS = ("png", "pdf", "svg", "csv")
_NO_DATE = {"png": {}, "pdf": {"CreationDate": None}, "svg": {"Date": None}}


def plot(
    results: xr.Dataset,
    kind: str = "cdf",
    *,
    measure: str | None = None,
    designs: str | Iterable[str] | None = None,
    realization: int | None = None,
    against: str | None = None,
    serving: bool | str | int | Iterable[int] | None = None,
    bands: bool | None = None,
    baseline: str | None = None,
    labels: Mapping[Any, str] | None = None,
    unit: str | None = None,
    ax: "Axes | Sequence[Axes] | None" = None,
    csv: str | os.PathLike[str] | None = None,
) -> "Figure":
    """Draw the Dataset of `load_results`, or any slice of it, and return the figure.

    Args:
        results: For a figure of one realization, first select one case.
        kind: cdf, user-cdf, sweep, gain, trade, convergence, islands, phases, map, coverage or
            pattern.
        measure: For cdf, sweep and gain: sum (the default), objective, weakest, likely, mean-user,
            evaluations, power or energy-efficiency.
        designs: Those to show, in order.
        realization: For the last five kinds. By default the first, or all on a site's map.
        against: For sweep, gain and trade: the swept setting along the lines.
        baseline: For gain: a design, a case such as "aps=10", or both, as in "aps=10:no-ris". By
            default it is mse, or else no-ris.
        serving: For map: True, or the users whom to join to the APs that serve them.
        bands: Whether to draw 95% bands and bars. A CDF has them only where they hide nothing.
        labels: Your own text for any design, case, setting, value or measure, or for "x" or "y".
        unit: Mbit/s or bit/s/Hz. By default, the study's.
        ax: Your own axes, which keep your style: one, or one for each panel.
        csv: A file for the figure's numbers.

    Examples:
        >>> import island_ris
        >>> small = {"aps": 10, "elements": 16, "realizations": 3, "progress": False}
        >>> results = island_ris.run_study(designs=["no-ris", "random"], **small)
        >>> figure = island_ris.plot(results, "gain", labels={"no-ris": "no surface"})
        >>> figure.axes[0].get_xlabel()
        'Gain in sum throughput over no surface (%)'
    """
    chosen = kind_named(kind)
    request = request_for(
        [kind],
        measure=measure,
        realization=realization,
        against=against,
        serving=serving,
        bands=bands,
        baseline=baseline,
    )
    names = (
        designs.split(",") if isinstance(designs, str) else list(() if designs is None else designs)
    )
    cases = split(results)
    cases = [cases[place] for place in in_order(cases, as_chosen=True)]
    texts, request = read_labels(labels or {}, cases, AXES), replace(request, designs=names)
    cases = cases if "baseline" in chosen.choices else choose(cases, names)
    if "realization" in chosen.choices and len(cases) > 1:
        raise InputError(
            f"{kind} shows one case, and the results hold {len(cases)}; "
            f"choose one with .sel({', '.join(f'{name}=...' for name in varied(cases))})"
        )
    unit = chosen_unit(unit, cases)
    canvas = draw(chosen, presented([in_unit(case, unit) for case in cases], texts), request, ax)
    if csv is not None:
        write(canvas, user_path(csv), "csv")
    return canvas.figure


def kinds() -> dict[str, "Kind"]:
    """Return every kind by its name."""
    _import_matplotlib()
    from island_ris.report.figures.kinds import KINDS

    return KINDS


def _import_matplotlib() -> None:
    """Survive an MPLBACKEND that is not installed. Notebooks export theirs; files need none."""
    if "matplotlib" in sys.modules or not (backend := os.environ.pop("MPLBACKEND", None)):
        return
    try:
        import matplotlib

        with suppress(ValueError):
            matplotlib.rcParams["backend"] = backend
    finally:
        os.environ["MPLBACKEND"] = backend


def kind_named(text: str) -> "Kind":
    """Return a kind, or refuse its name."""
    if (name := str(text).lower().replace("_", "-")) not in kinds():
        raise InputError(f"unknown kind {text!r}; {suggestion(name, kinds())}")
    return kinds()[name]


def request_for(names: Sequence[str], **choices: Any) -> Request:
    """Gather the choices that are not None, and refuse one that none of these kinds would heed."""
    given = {name: value for name, value in choices.items() if value is not None}
    # The command line has always let any kind pass over a realization.
    for name in sorted(given.keys() - {"realization"}):
        if not any(name in kind_named(kind).choices for kind in names):
            heeding = ", ".join(kind for kind, each in kinds().items() if name in each.choices)
            heeding = " and ".join(heeding.rsplit(", ", 1))
            raise InputError(f"{name} has no effect on {', '.join(names)}; it is for {heeding}")
    if "measure" in given:
        given["measure"] = measure_named(given["measure"])
    if "serving" in given:
        given["serving"] = served_users(given["serving"])
    return Request(**given)


def draw(
    kind: "Kind",
    cases: list[xr.Dataset],
    request: Request,
    ax: "Axes | Sequence[Axes] | None" = None,
) -> "Canvas":
    """Draw in the style of a journal, or on given axes in the user's own."""
    from island_ris.report.figures.canvas import Canvas
    from island_ris.report.figures.style import journal_style

    canvas = Canvas(ax, cases[0].attrs.get("labels"))
    with nullcontext() if canvas.given else journal_style():
        kind.draw(canvas, cases, request)
        for axes in canvas.figure.axes:  # ticks take the style that holds when they are first made
            axes.xaxis.get_major_ticks(1)
            axes.yaxis.get_major_ticks(1)
    return canvas


def write(canvas: "Canvas", path: Path, form: str) -> None:
    """Write a figure, or as csv its numbers."""
    require_writable(path)
    make_folder(path)
    with replacing(path) as temporary:
        if form == "csv":
            temporary.write_text(canvas.numbers.as_csv(), encoding="utf-8")
        else:
            canvas.figure.savefig(temporary, format=form, metadata=_NO_DATE[form])
