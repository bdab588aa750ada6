"""What a case will cost, from a short measurement on its first realization."""

import math
import sys
import time
from dataclasses import dataclass

import psutil

from island_ris.islands.group import Group
from island_ris.islands.island import history_marks
from island_ris.islands.ring import Supervisor
from island_ris.objective.evaluator import Evaluator
from island_ris.study.designs import SEARCHES, Designer, search_bytes
from island_ris.study.plan import Plan, statistics_of

_SAMPLE_GENERATIONS = 10


@dataclass(frozen=True)
class Estimate:
    """The cost of the realizations that are left. One realization may be off by half."""

    setup: float
    """Seconds that every rank of a ring spends on a realization before it searches."""
    island: float
    """Seconds of all searches on one island."""
    reporting: float
    """Seconds that the leader spends on checking the results."""
    core_seconds: float
    wall_seconds: float
    rank_bytes: int
    file_bytes: int


def estimate(plan: Plan, ranks: int) -> Estimate:
    """Time the set-up, and a few generations of one island for each design."""
    study, began = plan.case.study, time.process_time()
    options, islands = study.search, study.search.islands or 1
    evaluator = Evaluator(statistics_of(study, 0), options.tolerance, study.system)
    if SEARCHES.keys() & set(study.designs):
        _ = evaluator.form
    setup = time.process_time() - began

    def seconds(design: str, generations: int) -> float:
        short = options.model_copy(update={"islands": 1, "generations": generations})
        began = time.process_time()
        Designer(Group(), evaluator, short, study.seed, 0, history_marks(generations, 2)).design(
            design, Supervisor()
        )
        return time.process_time() - began

    sample = min(_SAMPLE_GENERATIONS, options.generations)
    setup += seconds("mse", 0)  # the first checked evaluation also builds its forms
    reporting = searching = 0.0
    for design in study.designs:
        reporting += (fixed := seconds(design, 0))
        if design in SEARCHES and sample:
            searching += max(0, seconds(design, sample) - fixed) * options.generations / sample

    stats, width = evaluator.stats, ranks // plan.rings
    hosted = math.ceil(islands / width)
    return Estimate(
        setup=setup,
        island=searching,
        reporting=reporting,
        core_seconds=plan.remaining * (width * setup + reporting + islands * searching),
        wall_seconds=math.ceil(plan.remaining / plan.rings)
        * (setup + reporting + hosted * searching),
        rank_bytes=_peak_bytes() + search_bytes(options, stats.surfaces * stats.elements, hosted),
        file_bytes=len(plan.finished) * plan.header.record_bytes,
    )


def _peak_bytes() -> int:
    try:
        import resource
    except ImportError:  # Windows
        memory = psutil.Process().memory_info()
        return int(getattr(memory, "peak_wset", memory.rss))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak if sys.platform == "darwin" else 1024 * peak
