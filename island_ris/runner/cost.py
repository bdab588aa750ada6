"""What a case will cost, from a short measurement on its first realization."""

import math
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import psutil

from island_ris.islands.group import Group
from island_ris.islands.island import history_marks
from island_ris.islands.ring import Supervisor
from island_ris.islands.waiting import nothing
from island_ris.links.choice import link_of
from island_ris.objective.form import Accuracy
from island_ris.objective.mean import BATCH
from island_ris.runner.plan import Plan
from island_ris.runner.worker import BATCH_SECONDS
from island_ris.study.ahead import serves_all
from island_ris.study.designs import SEARCHES, Designer
from island_ris.study.names import AHEAD
from island_ris.study.outcomes import Answer
from island_ris.study.own.code import Code
from island_ris.study.problems import search_bytes
from island_ris.study.settings import Study
from island_ris.study.sources import Realizations

_SAMPLE_GENERATIONS = 20


@dataclass(frozen=True)
class Cost:
    """The cost of the realizations that are left. One realization may be off by half."""

    core_seconds: float
    wall_seconds: float
    rank_bytes: int
    file_bytes: int


class Seconds(NamedTuple):
    """The CPU time of one realization."""

    alone: float
    """Of all that one rank does: the set-up, the user's designs and the judging."""
    searching: float
    """Of one island's searches."""
    once: float
    """Of those that serve all realizations."""

    def total(self, study: Study, realizations: float) -> float:
        """Return that of so many realizations."""
        islands, once = study.search.islands or 1, self.once * bool(realizations)
        return realizations * (self.alone + islands * self.searching) + islands * once


def seconds_of(
    study: Study, names: Sequence[str], codes: Mapping[str, Code], poll: Callable[[], None]
) -> Seconds:
    """Time the set-up, a short run of one island for each search, and all other designs."""
    began, options, drawn = time.process_time(), study.search, Realizations(study)
    link = link_of(drawn.statistics(0), study.system, options.tolerance)
    if link.stats.surfaces and SEARCHES.keys() & set(names):
        _ = link.guide.export_set_up(), link.at(Accuracy.FAST), link.at(Accuracy.SURROGATE)
    alone, searching, once = time.process_time() - began, 0.0, 0.0

    def sample(name: str, generations: int) -> tuple[Answer, float]:
        drops = min(BATCH, options.training_drops)
        short = {"islands": 1, "generations": generations, "training_drops": drops}
        tried, began = options.model_copy(update=short), time.process_time()
        designer = Designer(
            link, tried, study.seed, 0, history_marks(generations, 2), drawn.scenario
        )
        return designer.search(name, Group(), Supervisor()), time.process_time() - began

    generations = min(_SAMPLE_GENERATIONS, options.generations)
    designer = Designer(link, options, study.seed, 0, history_marks(generations, 2))
    for name in names:
        answer = Answer()
        if name in study.searches:
            answer, seconds = sample(name, generations)
            set_up = min(seconds, sample(name, 0)[1]) if name in AHEAD else 0.0
            seconds = (seconds - set_up) * (options.generations + 1) / (generations + 1)
            seconds += set_up * (1 if name == "stale" else max(1, options.training_drops / BATCH))
            once += seconds * (shared := serves_all(name, study.scenario))
            searching += seconds * (not shared)
        began = time.process_time()
        designer.judge(name, designer.run_own(name, codes[name], poll) if name in codes else answer)
        alone += time.process_time() - began
    return Seconds(alone, searching, once)


def cost_of(plan: Plan, ranks: int, poll: Callable[[], None] = nothing) -> Cost:
    """Return the cost of a case on so many ranks."""
    study = plan.case.study
    options, islands = study.search, study.search.islands or 1
    alone, searching, once = seconds = seconds_of(study, plan.added, plan.codes, poll)
    width = ranks // plan.rings
    hosted, each = math.ceil(islands / width), math.ceil(plan.remaining / plan.rings)
    batch = max(1, min(width, int(BATCH_SECONDS / max(hosted * searching, 1e-6))))
    return Cost(
        core_seconds=seconds.total(study, plan.remaining),
        wall_seconds=math.ceil(each / batch) * alone + hosted * (each * searching + once),
        rank_bytes=_peak_bytes()
        + search_bytes(options, link_of(plan.realizations.statistics(0), study.system), hosted),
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
