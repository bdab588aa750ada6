"""What each search maximises, for one drop or for several, and what it needs for that."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from importlib import import_module

import numpy as np

from island_ris import limits
from island_ris.errors import InputError
from island_ris.links.maximum_ratio.nmse import EstimationQuality
from island_ris.objective.angles import AngleObjective
from island_ris.objective.form import Accuracy
from island_ris.objective.link import Link
from island_ris.objective.mean import batched_problem, mean_problem
from island_ris.objective.noisy import NoisyGradient
from island_ris.search.ascent import LONG_MEMORY, MEMORY
from island_ris.search.base import SURROGATE_FROM, Search
from island_ris.search.options import SearchOptions
from island_ris.search.polishing import MOST_FINALISTS
from island_ris.search.problem import Problem
from island_ris.search.refining import Refining
from island_ris.search.stochastic import Adam, Stochastic
from island_ris.study.names import FOR_MR, SEARCH_CLASSES

SEARCHES: dict[str, type[Search]] = {
    name: getattr(import_module(f"island_ris.search.{kind.lower()}"), kind)
    for name, kind in SEARCH_CLASSES.items()
}


def search_bytes(options: SearchOptions, link: Link, hosted: int) -> int:
    """Return about how much memory `hosted` islands and the temporaries of one generation take."""
    link = link.guide
    elements = link.hardware.size
    angles = len(link.powers.owners) if elements and link.system.power == "optimised" else 0
    # A climber holds its pairs of L-BFGS and 5 more vectors, which a checkpoint copies twice.
    # A generation of a population takes some 10 temporaries.
    vectors = 2 * (LONG_MEMORY if link.long_climbs else MEMORY) + 5
    climbers = vectors * max(options.memetic_population, options.lbfgs_starts)
    climbers = max(climbers, (2 * LONG_MEMORY + 5) * MOST_FINALISTS) * (elements + angles)
    return 8 * max((hosted + 10) * options.population * elements, (hosted + 2) * climbers)


def require_countable(options: SearchOptions, islands: int) -> None:
    """Refuse a search whose evaluations a result file could not count."""
    # The most in a generation: 4 gradients for each climber, or those of the walks on the grid.
    each = max(options.population, 12 * max(options.memetic_population, options.lbfgs_starts), 200)
    if islands * each * (options.generations + 1) > limits.MAX_EVALUATIONS:
        raise InputError(
            f"islands × population × generations is {islands:,} × {options.population:,} × "
            f"{options.generations:,}; the limit is {limits.MAX_EVALUATIONS:,} evaluations a search"
        )


def problem_of(name: str, link: Link, bits: int, accuracy: Accuracy = Accuracy.FAST) -> Problem:
    """Return what the search of this name maximises, at this `accuracy`."""
    link = link.ideal.guide if name == FOR_MR else link.ideal
    if name == "nmse":
        return Problem(EstimationQuality(link.hardware), link.hardware.space(bits))
    # A population can search a few more angles, but not one for each link. It then searches the
    # phases at full power, and they get their best powers afterwards.
    climbs = name not in SEARCHES or issubclass(SEARCHES[name], Refining)
    powers = climbs or len(link.searched_powers.owners) <= link.stats.users
    at = partial(AngleObjective.of, link, powers=powers)
    fast = at(accuracy)
    problem = Problem(
        fast,
        fast.space(bits),
        make_surrogate=partial(at, Accuracy.SURROGATE),
        make_draft=partial(at, Accuracy.DRAFT),
        smooth=link.utility.smooth,
        long_climbs=link.long_climbs,
        further_rounds=link.further_rounds,
    )
    if link.guide is link or not climbs:
        return problem
    guide = problem_of(name, link.guide, bits) if name in SEARCHES else None
    noisy = NoisyGradient(fast, link.resampled)
    return replace(problem, guide=guide, noisy_slopes=noisy, resampled=noisy.on_draws)


def problem_over(name: str, links: Sequence[Link], options: SearchOptions) -> Problem:
    """Return the mean over several drops. `static` and `robust` climb on its surrogate."""
    hardware = [each.hardware for link in links for each in (link.ideal, link.ideal.guide)]
    hardware[0].unite(hardware)
    bits, shared = options.phase_bits, hardware[0].space(options.phase_bits)
    if name in SEARCHES:
        return mean_problem([problem_of(name, link, bits) for link in links], shared)
    accuracy = Accuracy.SURROGATE if options.tolerance >= SURROGATE_FROM else Accuracy.FAST
    return batched_problem([problem_of(name, link, bits, accuracy) for link in links], shared)


def search_of(
    name: str, problem: Problem, options: SearchOptions, rng: np.random.Generator
) -> Search:
    """Return one island's search."""
    kind = SEARCHES.get(name, Adam)
    return Stochastic(kind, problem, options, rng) if problem.guide else kind(problem, options, rng)
