"""What a case will cost, from a short measurement on a miniature of its first realization."""

import math
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import psutil

from island_ris import limits
from island_ris.channel.statistics import ChannelStatistics
from island_ris.errors import warn
from island_ris.islands.group import Group
from island_ris.islands.island import history_marks
from island_ris.islands.ring import Supervisor
from island_ris.islands.waiting import nothing
from island_ris.links.choice import link_of
from island_ris.objective.form import Accuracy
from island_ris.objective.link import Link
from island_ris.objective.mean import BATCH
from island_ris.objective.throughput import Throughput
from island_ris.runner.miniature import miniature
from island_ris.runner.plan import Plan
from island_ris.runner.worker import BATCH_SECONDS
from island_ris.scenario.generate import link_bytes
from island_ris.study.ahead import serves_all
from island_ris.study.designs import SEARCHES, Designer
from island_ris.study.names import AHEAD
from island_ris.study.outcomes import Answer
from island_ris.study.own.code import Code
from island_ris.study.problems import search_bytes
from island_ris.study.settings import Study

_SAMPLE_GENERATIONS, _SAMPLE_DRAWS = 10, 200  # with fewer, their fixed costs would mislead
_PATIENCE_S, _MOST_OWN_ELEMENTS = 5, 400  # for a user's design: beyond, calibration alone is longer
_MIDDLE_SIDE = 16  # from which the square foretells 2,304 elements within a factor of two
_DECOMPOSING_POWER = 2.3  # as measured up to there under MMSE, of whose work a part is cubic
# Fitted to peaks at 1,024 to 4,096 elements: the exact form's bytes for each element of a link, and
# MMSE's for each pair of elements, once and for each link.
_EXACT_BYTES, _DECOMPOSING_BYTES, _ROOT_BYTES = 2000, 30, 10
_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Cost:
    """The cost of the realizations that are left. It may be off by a factor of two."""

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
    study: Study,
    stats: ChannelStatistics,
    names: Sequence[str],
    codes: Mapping[str, Code],
    poll: Callable[[], None],
) -> Seconds:
    """Time the set-up, a short run of one island for each search, and the judging, in miniature."""
    options, (small, factor) = study.search, miniature(stats)
    draws = min(study.system.draws, _SAMPLE_DRAWS)
    groups = study.system.group_size if small is stats else (1, 1)
    system = study.system.model_copy(update={"draws": draws, "group_size": groups})

    def set_up(*accuracies: Accuracy) -> tuple[Link, list[Throughput]]:
        link = link_of(small, system, options.tolerance)
        return link, [
            each.at(level) for each in {link.ideal, link.ideal.guide} for level in accuracies
        ]

    def sample(name: str, generations: int) -> Answer:
        short = options.model_copy(update={"islands": 1, "generations": generations})
        designer = Designer(link, short, study.seed, 0, history_marks(generations, 2))
        if name in SEARCHES or name == "stale" or not small.surfaces:
            return designer.search(name if name in SEARCHES else "memetic", Group(), Supervisor())
        return designer.search_over(name, [link] * BATCH, Group(), Supervisor())

    searches = [name for name in names if name in study.searches and small.surfaces]
    (link, _held), alone = _timed(set_up, *[Accuracy.FAST, Accuracy.SURROGATE] * bool(searches))
    searching, once, generations = 0.0, 0.0, min(_SAMPLE_GENERATIONS, options.generations)
    judge = Designer(link, options, study.seed, 0, history_marks(generations, 2)).judge
    for name in names:
        answer = Answer()
        if name in searches:
            answer, seconds = _timed(sample, name, generations)
            seconds *= (options.generations + 1) / (generations + 1)
            if name in AHEAD:  # each of its drops has a set-up too
                drops = 1 if name == "stale" else options.training_drops
                seconds += drops * _timed(set_up, Accuracy.SURROGATE)[1]
            once += seconds * (shared := serves_all(name, study.scenario))
            searching += seconds * (not shared)
        more_draws = 1 if link.guide is link else study.system.draws / draws
        alone += more_draws * _timed(judge, name, answer)[1]
    squared = _seconds_of_pairs(study, stats, sum(name != "no-ris" for name in names))
    own = (
        _seconds_of_own(study, stats, name, codes[name], poll) for name in names if name in codes
    )
    return Seconds(factor * alone + squared + sum(own), factor * searching, factor * once)


def _takes_pairs(study: Study, stats: ChannelStatistics) -> bool:
    """Whether judging visits all pairs of a large surface's elements, which no miniature shows."""
    if stats.elements <= 2 * _MIDDLE_SIDE**2 or stats.ap_side.waves is not None:
        return False
    in_sight = any(links.ap_los is not None for links in stats.surface_links)
    return study.system.processing != "mr" or not (in_sight and study.search.tolerance)


def _seconds_of_pairs(study: Study, stats: ChannelStatistics, designs: int) -> float:
    """Time that on surfaces of a middle size, and scale it by the square."""
    if not (designs and _takes_pairs(study, stats)):
        return 0.0
    middle, factor = miniature(stats, _MIDDLE_SIDE)
    plain = {"draws": limits.MIN_DRAWS, "group_size": (1, 1), "power": "full"}
    link = link_of(middle, study.system.model_copy(update=plain))
    judge = Designer(link, study.search, study.seed, 0, history_marks(0, 2)).judge
    # A closed form pays for each design, and MMSE once, when it decomposes the matrices.
    power, times = (2, designs) if study.system.processing == "mr" else (_DECOMPOSING_POWER, 1)
    factor *= (stats.elements / middle.elements) ** (power - 1)  # it held the first power
    return times * factor * _timed(judge, "random", Answer())[1]


def _bytes_of_pairs(study: Study, stats: ChannelStatistics) -> int:
    """Return the memory that it takes. Only MMSE holds whole matrices."""
    if not _takes_pairs(study, stats):
        return 0
    links = stats.surfaces * (stats.aps + stats.users)
    if study.system.processing == "mr":
        return _EXACT_BYTES * links * stats.elements
    return (_DECOMPOSING_BYTES + _ROOT_BYTES * links) * stats.elements**2


def _seconds_of_own(
    study: Study, stats: ChannelStatistics, name: str, code: Code, poll: Callable[[], None]
) -> float:
    """Time a user's design. It may count on the real sizes, so no miniature serves."""
    options, began = study.search, time.process_time()

    def go_on() -> None:
        poll()
        if time.process_time() - began > _PATIENCE_S or stats.elements > _MOST_OWN_ELEMENTS:
            raise _TooLong

    try:
        link = link_of(stats, study.system, options.tolerance)
        Designer(link, options, study.seed, 0, history_marks(0, 2)).run_own(name, code, go_on)
    except _TooLong:
        warn(f"design {name} takes too long for a dry run, so the estimate lacks its time")
    return time.process_time() - began


class _TooLong(Exception):
    """Ends a user's design, as a signal does."""


def _timed(work: Callable[..., _Result], *arguments: object) -> tuple[_Result, float]:
    began = time.process_time()
    return work(*arguments), time.process_time() - began


def cost_of(plan: Plan, ranks: int, poll: Callable[[], None] = nothing) -> Cost:
    """Return the cost of a case on so many ranks."""
    study, stats = plan.case.study, plan.realizations.statistics(0)
    options, islands = study.search, study.search.islands or 1
    alone, searching, once = seconds = seconds_of(study, stats, plan.added, plan.codes, poll)
    width = ranks // plan.rings
    hosted, each = math.ceil(islands / width), math.ceil(plan.remaining / plan.rings)
    batch = max(1, min(width, int(BATCH_SECONDS / max(hosted * searching, 1e-6))))
    links = 1 + options.training_drops * bool({"static", "robust"} & set(plan.added))
    return Cost(
        core_seconds=seconds.total(study, plan.remaining),
        wall_seconds=math.ceil(each / batch) * alone + hosted * (each * searching + once),
        rank_bytes=_peak_bytes()
        + links * link_bytes(stats.surfaces, stats.elements, stats.aps, stats.users, stats.antennas)
        + _bytes_of_pairs(study, stats)
        + search_bytes(options, link_of(stats, study.system), hosted),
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
