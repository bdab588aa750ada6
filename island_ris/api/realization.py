"""One realization at a time, for programs and notebooks."""

import warnings
import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from island_ris import limits
from island_ris.api.throughput import require_statistics
from island_ris.arrays import Array
from island_ris.blas import one_blas_thread
from island_ris.channel.statistics import ChannelStatistics
from island_ris.codec import encode
from island_ris.errors import InputError, suggestion, warn
from island_ris.files.results.format import OF_SURFACES
from island_ris.islands.group import Group
from island_ris.islands.island import history_marks
from island_ris.islands.ring import Supervisor
from island_ris.links.choice import link_of
from island_ris.links.judging import is_ruled_centrally, slack_notice
from island_ris.objective.system import System
from island_ris.runner.sharing import packed_statistics
from island_ris.scenario.doubts import warn_of_odd_maps
from island_ris.scenario.generate import generate, require_room
from island_ris.scenario.scenario import Scenario
from island_ris.schema import canonical_keys
from island_ris.search.options import SearchOptions
from island_ris.study.designs import Designer
from island_ris.study.names import AHEAD, is_own, stored_parts
from island_ris.study.outcomes import Answer, Outcome
from island_ris.study.own.code import Code, load_designs, split_functions
from island_ris.study.positions import with_positions
from island_ris.study.problems import require_countable, search_bytes
from island_ris.study.settings import Study, require_index
from island_ris.study.site_tables import with_site
from island_ris.study.unused import warn_of_unused

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm

_FACES = "reflection", "transmission"
_FIGURES = "sum_throughput", "objective", "power_w", "energy_efficiency"
_OF_EACH = "user_throughput", "user_throughput_error", "sinr", "powers", "surface_output_mw"


@dataclass(frozen=True)
class Solution:
    """What `solve` found. Throughputs and SINRs are exact, or have a standard error.

    For a list of realizations, the figures are their means, and the users' arrays, the `powers`
    and `surface_output_mw` have a row for each.
    """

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
    """The standard error under MMSE or on very large surfaces, in Mbit/s, (K,); else 0."""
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
    stats: ChannelStatistics | Sequence[ChannelStatistics],
    design: str | Callable[..., Any] = "memetic",
    seed: int = 1,
    *,
    comm: "Intracomm | None" = None,
    **settings: object,
) -> Solution:
    """Design the phases, and the powers if asked, for one realization, on one BLAS thread.

    The result is that of `run --statistics` on one file with the same seed and settings.

    Args:
        stats: The channel statistics. A list of them gets one design, for the mean objective. Each
            keeps its own powers, and its own limit on the gain of an active surface.
        design: The name of any design that a study takes, such as ide, or your own function. For
            a long list, `static` is far quicker, since each of its steps visits only a few.
        seed: The same seed gives the same result.
        comm: An mpi4py communicator, whose ranks all call `solve` with the same arguments and all
            get the solution. Each rank is one island unless `islands` is set.
        **settings: Any setting of a study's `[system]` and `[search]` tables, such as `decoding`,
            `power`, `objective`, `islands`, `generations`, `phase_bits` and `tolerance`.

    Raises:
        InputError: If an argument cannot be used.

    Examples:
        >>> import island_ris
        >>> stats = island_ris.generate_statistics("hotspot", aps=12, users=4, elements=16)
        >>> best = island_ris.solve(stats, decoding="lsfd")
        >>> best.phases.shape, best.user_throughput.shape
        ((16,), (4,))
        >>> best.sum_throughput > island_ris.solve(stats, "random", decoding="lsfd").sum_throughput
        True
    """
    several = isinstance(stats, list | tuple)
    drops = _alike(stats if isinstance(stats, list | tuple) else [stats])
    entries, functions = split_functions([design])
    system, options = _parse(settings)
    study = Study.of(
        {"seed": seed, "designs": entries} | system.model_dump() | options.model_dump()
    )
    warn_of_unused(canonical_keys(settings), [study])
    for name in canonical_keys(settings).keys() & {"training_drops", "robust_radius_m"}:
        if study.designs[0] in AHEAD:
            warn(f"{name} has no effect, since the list of statistics gives the drops")
    _require_design_for(study, several=several)
    surfaces = drops[0].surfaces
    if system.surface_type == "star" and surfaces and not any(s.behind.any() for s in drops):
        warn("nobody is behind a STAR surface; draw with two_sided=True, or give behind")
    (name,), codes = study.labels, load_designs(study.designs, functions)
    islands = options.islands or (1 if comm is None else comm.size)
    options = options.model_copy(update={"islands": islands})
    require_countable(options, islands)
    with one_blas_thread():
        links = [link_of(each, system, options.tolerance, (study.seed, 0)) for each in drops]
    if len({link.powers.shape for link in links}) > 1:
        raise InputError("stats differ in their APs, so their downlink powers would not stack")
    limits.require_memory(search_bytes(options, links[0], islands), "the islands")

    world = Group.of(comm)
    try:
        if world.size > 1:
            _require_same_arguments(world, drops, [study.values()])
        with one_blas_thread():
            marks = history_marks(options.generations, 2)
            first, *_ = designers = [
                Designer(link, options, study.seed, 0, marks) for link in links
            ]
            answer = _own_answer(world, first, codes[name]) if name in codes else {}
            if study.searches and surfaces and world.rank < islands:
                search = partial(first.search_over, drops=links) if several else first.search
                ring = world.part(range(min(islands, world.size)))
                answer = search(name, group=ring, supervisor=Supervisor())
            outcomes = world.broadcast([d.judge(name, answer) for d in designers if not world.rank])
    finally:
        world.close()
    if notice := next(filter(None, (link.utility.notice() for link in links)), ""):
        warnings.warn(notice, stacklevel=2)
    found = _solution(name, outcomes, surfaces, several=several)
    if is_ruled_centrally(system.model_dump()) and (notice := slack_notice(found.powers)):
        warnings.warn(notice, stacklevel=2)
    return found


def _alike(given: Sequence[object]) -> list[ChannelStatistics]:
    """Refuse realizations that could not share a design."""
    if not (drops := [require_statistics(each, f"stats[{n}]") for n, each in enumerate(given)]):
        raise InputError("stats is an empty list; expected at least one ChannelStatistics")
    sizes = [(each.users, each.surfaces, each.elements) for each in drops]
    for number in (number for number, size in enumerate(sizes) if size != sizes[0]):
        raise InputError(
            f"stats[{number}] has {drops[number].describe()}; expected as many users, surfaces and "
            f"elements as stats[0], which has {drops[0].describe()}"
        )
    return drops


def _require_design_for(study: Study, *, several: bool) -> None:
    (design,) = study.designs
    if stored_parts(design):
        raise InputError("a stored design is for a study; give one vector to SumThroughput")
    if several and is_own(design):
        raise InputError("a function of your own designs for one realization, and stats is a list")
    if design == "stale" or (design in AHEAD and not several):
        raise InputError(
            f"{design} learns from other drops of a scenario, so run it in a study; "
            'or give a list of those drops, as in solve([stats, ...], "static")'
        )


def _solution(name: str, outcomes: list[Outcome], surfaces: int, *, several: bool) -> Solution:
    rows: list[dict[str, Any]] = [{**each, **each["design"]} for each in outcomes]
    for row in rows:
        row |= dict(zip(_FACES, row["coefficients"], strict=False))
        if not len(row["surface_output_mw"]):
            row["surface_output_mw"] = np.zeros(surfaces)
    found: dict[str, Any] = {key: float(np.mean([row[key] for row in rows])) for key in _FIGURES}
    for key in _OF_EACH:
        found[key] = np.array([row[key] for row in rows]) if several else rows[0][key]
    for key in rows[0].keys() & {*_FACES, *OF_SURFACES}:  # they differ where a limit lowers a gain
        stack = np.array([row[key] for row in rows])
        found[key] = np.take_along_axis(stack, abs(stack).argmax(axis=0)[None], axis=0)[0]
    return Solution(name, evaluations=int(rows[0]["evaluations"]), **found)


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


def _require_same_arguments(
    world: Group, drops: list[ChannelStatistics], arguments: list[Any]
) -> None:
    arguments += map(packed_statistics, drops)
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

    Examples:
        >>> import island_ris
        >>> island_ris.generate_statistics("campus", realization=3, users=6)
        <ChannelStatistics: 40 APs of 4 antennas, 6 users, 4 surfaces of 64 elements>
    """
    drawn_from = Scenario.parse(with_site(with_positions({"name": scenario, **settings})))
    require_room(drawn_from)
    warn_of_unused(canonical_keys(settings), [Study(scenario=drawn_from)], runs=False)
    warn_of_odd_maps([drawn_from])
    return generate(drawn_from, Study.parse({"seed": seed}).seed, require_index(realization))
