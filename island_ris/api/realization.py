"""One realization at a time, for programs and notebooks."""

import warnings
import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from island_ris import limits
from island_ris.api.throughput import require_statistics
from island_ris.arrays import Array
from island_ris.blas import one_blas_thread
from island_ris.channel.statistics import ChannelStatistics
from island_ris.codec import encode
from island_ris.errors import InputError, suggestion, warn
from island_ris.islands.group import Group
from island_ris.islands.island import history_marks
from island_ris.islands.ring import Supervisor
from island_ris.links.choice import link_of
from island_ris.objective.system import System
from island_ris.runner.sharing import packed_statistics
from island_ris.scenario.doubts import warn_of_odd_maps
from island_ris.scenario.generate import generate
from island_ris.scenario.scenario import Scenario
from island_ris.schema import canonical_keys
from island_ris.search.options import SearchOptions
from island_ris.study.designs import SEARCHES, Designer, require_countable, search_bytes
from island_ris.study.names import stored_parts
from island_ris.study.outcomes import Answer
from island_ris.study.own.code import Code, load_designs, split_functions
from island_ris.study.positions import with_positions
from island_ris.study.settings import Study, require_index
from island_ris.study.site_tables import with_site
from island_ris.study.unused import warn_of_unused

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm

_FACES = "reflection", "transmission"


@dataclass(frozen=True)
class Solution:
    """What `solve` found. Throughputs and SINRs do not depend on the tolerance."""

    design: str
    phases: Array
    """In radians, within [−π, π], surface by surface, (S·N,). NaN for `no-ris`."""
    sum_throughput: float
    """The weighted sum, in Mbit/s."""
    user_throughput: Array
    """In Mbit/s, with no weights, (K,)."""
    sinr: Array
    """Linear, (K,)."""
    evaluations: int
    """On all islands together. A value counts 1, and a value with its gradient 3."""
    powers: Array = field(default_factory=lambda: np.ones(0))
    """Each user's share of the full data power, (K,); in the downlink, of each AP's, (M, K)."""
    objective: float = np.nan
    """The value of the objective, in Mbit/s."""
    user_throughput_error: Array = field(default_factory=lambda: np.zeros(0))
    """The standard error of sampling under MMSE, in Mbit/s, (K,); 0 for a closed form."""
    reflection: Array = field(default_factory=lambda: np.zeros(0, complex))
    """The coefficients that the elements really have, errors and failures included, (S·N,)."""
    transmission: Array | None = None
    """Those toward the back of a STAR surface, and otherwise None."""
    gains: Array | None = None
    """The power gain of each active surface, linear, (S,), and otherwise None."""
    splits: Array | None = None
    """The share of the power that each STAR element reflects, (S·N,), and otherwise None."""
    transmission_phases: Array | None = None
    """Its phase toward the back, likewise."""
    surface_output_mw: Array = field(default_factory=lambda: np.zeros(0))
    """What each active surface sends out, (S,), in the pilots or the data, whichever is more."""
    power_w: float = np.nan
    """What the network consumes. NaN if the statistics have no `noise_dbm`."""
    energy_efficiency: float = np.nan
    """The unweighted sum throughput over that, in Mbit/J."""


def solve(
    stats: ChannelStatistics,
    design: str | Callable[..., Any] = "memetic",
    seed: int = 1,
    *,
    comm: "Intracomm | None" = None,
    **settings: object,
) -> Solution:
    """Design the phases, and the powers if asked, for one realization, on one BLAS thread.

    The result is that of `run --statistics` on one file with the same seed and settings.

    Args:
        stats: The channel statistics.
        design: The name of any design that a study takes, such as ide, or your own function.
        seed: The same seed gives the same result.
        comm: An mpi4py communicator, whose ranks all call `solve` with the same arguments and all
            get the solution. Each rank is one island unless `islands` is set.
        **settings: Any setting of a study's `[system]` and `[search]` tables, such as `decoding`,
            `power`, `objective`, `islands`, `generations`, `phase_bits` and `tolerance`.

    Raises:
        InputError: If an argument cannot be used.
    """
    require_statistics(stats)
    entries, functions = split_functions([design])
    system, options = _parse(settings)
    study = Study.of(
        {"seed": seed, "designs": entries} | system.model_dump() | options.model_dump()
    )
    if stored_parts(study.designs[0]):
        raise InputError("a stored design is for a study; give one vector to SumThroughput")
    warn_of_unused(canonical_keys(settings), [study])
    if system.surface_type == "star" and stats.surfaces and not stats.behind.any():
        warn("nobody is behind a STAR surface; draw with two_sided=True, or give behind")
    (name,), codes = study.labels, load_designs(study.designs, functions)
    islands = options.islands or (1 if comm is None else comm.size)
    options = options.model_copy(update={"islands": islands})
    require_countable(options, islands)
    with one_blas_thread():
        link = link_of(stats, system, options.tolerance, (study.seed, 0))
    limits.require_memory(search_bytes(options, link, islands), "the islands")

    world = Group.of(comm)
    try:
        if world.size > 1:
            _require_same_arguments(world, stats, [study.values()])
        with one_blas_thread():
            designer = Designer(link, options, study.seed, 0, history_marks(options.generations, 2))
            answer = _own_answer(world, designer, codes[name]) if name in codes else {}
            if name in SEARCHES and world.rank < islands:
                answer = designer.search(
                    name, world.part(range(min(islands, world.size))), Supervisor()
                )
            outcome = world.broadcast(None if world.rank else designer.judge(name, answer))
    finally:
        world.close()
    if notice := link.utility.notice():
        warnings.warn(notice, stacklevel=2)
    arrays = {key: outcome[key] for key in ("user_throughput", "user_throughput_error", "sinr")}
    arrays |= outcome["design"] | dict(zip(_FACES, outcome["coefficients"], strict=False))
    outputs = outcome["surface_output_mw"]
    arrays["surface_output_mw"] = outputs if len(outputs) else np.zeros(stats.surfaces)
    values: dict[str, Any] = {
        key: float(outcome[key])
        for key in ("sum_throughput", "objective", "power_w", "energy_efficiency")
    }
    return Solution(name, evaluations=int(outcome["evaluations"]), **arrays, **values)


def _own_answer(world: Group, designer: Designer, code: Code) -> Answer:
    """Run a user's design on every rank. If it fails on any, it does on all, so that none waits."""
    try:
        answer = designer.run_own(code.name, code)
    except InputError as error:
        world.broadcast(next(filter(None, world.gather(str(error))), ""))
        raise
    if failure := world.broadcast(next(filter(None, world.gather("")), "")):
        raise InputError(failure)
    return answer


def _parse(settings: dict[str, object]) -> tuple[System, SearchOptions]:
    named, known = canonical_keys(settings), [*System.model_fields, *SearchOptions.model_fields]
    for name in named.keys() - known:
        raise InputError(f"unknown setting {name!r}; {suggestion(name, known)}")
    system = {name: named.pop(name) for name in System.model_fields if name in named}
    return System.parse(system), SearchOptions.parse(named)


def _require_same_arguments(world: Group, stats: ChannelStatistics, arguments: list[Any]) -> None:
    arguments.append(packed_statistics(stats))
    if world.broadcast(len(set(world.gather(zlib.crc32(encode(arguments))))) > 1):
        raise InputError("the ranks of comm passed different statistics or settings to solve")


def generate_statistics(
    scenario: str = "paper", seed: int = 1, realization: int = 0, **settings: object
) -> ChannelStatistics:
    """Draw the statistics that a study with this seed uses for this realization.

    Args:
        scenario: paper, hotspot, campus, book, or traced, which needs `paths` and `nodes`.
        seed: The study's seed.
        realization: Its index, from 0.
        **settings: Any setting of a study's `[scenario]` table, such as `elements=256`.
    """
    drawn_from = Scenario.parse(with_site(with_positions({"name": scenario, **settings})))
    warn_of_unused(canonical_keys(settings), [Study(scenario=drawn_from)], runs=False)
    warn_of_odd_maps([drawn_from])
    return generate(drawn_from, Study.parse({"seed": seed}).seed, require_index(realization))
