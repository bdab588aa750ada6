"""What a case will cost, from a short measurement on its first realization."""

import math
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass

import psutil

from island_ris.islands.group import Group
from island_ris.islands.island import history_marks
from island_ris.islands.ring import Supervisor
from island_ris.islands.waiting import nothing
from island_ris.links.choice import link_of
from island_ris.objective.form import Accuracy
from island_ris.runner.plan import Plan
from island_ris.runner.worker import BATCH_SECONDS
from island_ris.study.designs import SEARCHES, Designer, search_bytes
from island_ris.study.outcomes import Answer

_SAMPLE_GENERATIONS = 20


@dataclass(frozen=True)
class Cost:
    """The cost of the realizations that are left. One realization may be off by half."""

    core_seconds: float
    wall_seconds: float
    rank_bytes: int
    file_bytes: int


def cost_of(plan: Plan, ranks: int, poll: Callable[[], None] = nothing) -> Cost:
    """Time the set-up, a short run of one island for each search, and all other designs."""
    study, began = plan.case.study, time.process_time()
    options, islands = study.search, study.search.islands or 1
    link = link_of(plan.realizations.statistics(0), study.system, options.tolerance)
    if link.stats.surfaces and SEARCHES.keys() & set(plan.added):
        _ = link.guide.export_set_up(), link.at(Accuracy.FAST), link.at(Accuracy.SURROGATE)
    setup, searching, reporting = time.process_time() - began, 0.0, 0.0

    sample = min(_SAMPLE_GENERATIONS, options.generations)
    short = options.model_copy(update={"islands": 1, "generations": sample})
    for name in plan.added:
        tried = short if name in SEARCHES else options
        designer = Designer(link, tried, study.seed, 0, history_marks(sample, 2))
        answer, began = Answer(), time.process_time()
        if name in SEARCHES:
            answer = designer.search(name, Group(), Supervisor())
            searching += (time.process_time() - began) * (options.generations + 1) / (sample + 1)
            began = time.process_time()
        designer.judge(
            name, designer.run_own(name, plan.codes[name], poll) if name in plan.codes else answer
        )
        reporting += time.process_time() - began

    width = ranks // plan.rings
    hosted, each = math.ceil(islands / width), math.ceil(plan.remaining / plan.rings)
    batch = max(1, min(width, int(BATCH_SECONDS / max(hosted * searching, 1e-6))))
    return Cost(
        core_seconds=plan.remaining * (setup + reporting + islands * searching),
        wall_seconds=math.ceil(each / batch) * (setup + reporting) + each * hosted * searching,
        rank_bytes=_peak_bytes() + search_bytes(options, link, hosted),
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
