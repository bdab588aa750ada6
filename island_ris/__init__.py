"""Phase shift design for RIS-aided cell-free massive MIMO, from channel statistics alone.

Names are imported when first used, so the command line can set up signals and threads before
NumPy loads. None of them starts MPI.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from island_ris.errors import InputError as InputError
from island_ris.version import __version__ as __version__

_HOMES = {
    "ChannelStatistics": "channel.statistics",
    "Placement": "planning.result",
    "Solution": "api.realization",
    "SumThroughput": "api.throughput",
    "count_realizations": "files.statistics.access",
    "generate_statistics": "api.realization",
    "load_results": "report.loading",
    "load_statistics": "files.statistics.access",
    "place": "api.placement",
    "plot": "report.figures.drawing",
    "run_study": "api.study",
    "save_statistics": "files.statistics.access",
    "solve": "api.realization",
}

if TYPE_CHECKING:
    from island_ris.api.placement import place as place
    from island_ris.api.realization import Solution as Solution
    from island_ris.api.realization import generate_statistics as generate_statistics
    from island_ris.api.realization import solve as solve
    from island_ris.api.study import run_study as run_study
    from island_ris.api.throughput import SumThroughput as SumThroughput
    from island_ris.channel.statistics import ChannelStatistics as ChannelStatistics
    from island_ris.files.statistics.access import count_realizations as count_realizations
    from island_ris.files.statistics.access import load_statistics as load_statistics
    from island_ris.files.statistics.access import save_statistics as save_statistics
    from island_ris.planning.result import Placement as Placement
    from island_ris.report.figures.drawing import plot as plot
    from island_ris.report.loading import load_results as load_results
else:  # a type checker cannot follow this list, and takes the imports above instead
    __all__ = sorted(["InputError", "__version__", *_HOMES])

    def __dir__() -> list[str]:
        return __all__


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
