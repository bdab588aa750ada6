"""Phase shift design for RIS-aided cell-free massive MIMO, from channel statistics alone.

Names are imported when first used, so the command line can set up signals and threads before
NumPy loads. None of them starts MPI.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from island_ris.errors import InputError
from island_ris.version import __version__

if TYPE_CHECKING:
    from island_ris.api.realization import Solution, generate_statistics, solve
    from island_ris.api.study import run_study
    from island_ris.api.throughput import SumThroughput
    from island_ris.channel.statistics import ChannelStatistics
    from island_ris.files.statistics.access import (
        count_realizations,
        load_statistics,
        save_statistics,
    )
    from island_ris.report.figures.drawing import plot
    from island_ris.report.loading import load_results

__all__ = [
    "ChannelStatistics",
    "InputError",
    "Solution",
    "SumThroughput",
    "__version__",
    "count_realizations",
    "generate_statistics",
    "load_results",
    "load_statistics",
    "plot",
    "run_study",
    "save_statistics",
    "solve",
]

_HOMES = {
    "ChannelStatistics": "channel.statistics",
    "Solution": "api.realization",
    "SumThroughput": "api.throughput",
    "count_realizations": "files.statistics.access",
    "generate_statistics": "api.realization",
    "load_results": "report.loading",
    "load_statistics": "files.statistics.access",
    "plot": "report.figures.drawing",
    "run_study": "api.study",
    "save_statistics": "files.statistics.access",
    "solve": "api.realization",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
