"""The designs that are found ahead of the drop that judges them, and the drops that they see.

stale    the realization's users, where they stood before they moved
robust   those users, each anywhere within `robust_radius_m` of there
static   other users, amid the same APs and surfaces, and the same hops between those
"""

import json
from collections.abc import Iterator, Mapping

from island_ris import limits
from island_ris.arrays import Origin
from island_ris.codec import decode, encode
from island_ris.errors import InputError, warn
from island_ris.links.choice import link_of
from island_ris.objective.link import Link
from island_ris.objective.system import System
from island_ris.scenario.drops import Drop
from island_ris.scenario.generate import link_bytes, statistics_of
from island_ris.scenario.scenario import Scenario
from island_ris.search.options import SearchOptions
from island_ris.study.cases import Case
from island_ris.study.names import AHEAD
from island_ris.study.outcomes import Answer
from island_ris.study.settings import Study

_KEPT_BYTES = 2**27  # of answers on rank 0. Any more are found again, with the same result


def serves_all(name: str, scenario: Scenario) -> bool:
    """Whether all realizations have one such design, since they differ only in their users."""
    return name == "static" and scenario.traced


def has_one_drop(s: Scenario) -> bool:
    """Whether a site's drops all hold the same users, so that none is unseen."""
    return s.traced and s.users == len(s.site.nodes["user"].position)


def learnt_in(name: str, scenario: Scenario, index: int) -> int:
    """Return the realization whose random streams a design takes."""
    return 0 if serves_all(name, scenario) else index


def training_links(
    name: str, scenario: Scenario, system: System, options: SearchOptions, origin: Origin
) -> Iterator[Link]:
    """Yield what a design may know of a realization."""
    known, system = scenario.model_copy(update={"user_shift_m": 0.0}), system.flawless
    if name == "stale":
        yield link_of(statistics_of(known, Drop(*origin)), system, options.tolerance, origin)
        return
    radius_m = options.robust_radius_m if name == "robust" else None
    for number in range(options.training_drops):
        stats = statistics_of(known, Drop(*origin, number, radius_m))
        yield link_of(stats, system, options.tolerance, origin)


def require_drops(study: Study) -> None:
    """Refuse a study whose designs could not draw or hold their training drops."""
    for name in (name for name in study.searches if name in AHEAD):
        if study.statistics:
            raise InputError(
                f"{name} draws its own drops, so it needs a scenario, and not files of statistics. "
                "Give your training drops to solve([stats, ...]), and its phases to the study"
            )
        if name == "static" and has_one_drop(study.scenario):
            warn("every drop holds all of the site's users, so static sees the drop that judges it")
        if name != "stale":
            count, s = study.search.training_drops, study.scenario
            size = count * link_bytes(s.surface_count, s.elements, s.aps, s.users, s.antennas)
            limits.require_memory(size, f"{name} with training_drops = {count:,}")


class Shelf:
    """Keeps the answers that other realizations or cases would only find again."""

    def __init__(self) -> None:
        self._answers: dict[str, bytes] = {}
        self._bytes = 0

    def put(self, case: Case, index: int, answers: Mapping[str, Answer]) -> None:
        """Keep those of a realization's answers that can serve again."""
        for name, key in _keys(case, index).items():
            if name in answers and key not in self._answers and self._bytes < _KEPT_BYTES:
                self._answers[key] = encode(answers[name])
                self._bytes += len(key) + len(self._answers[key])

    def get(self, case: Case, index: int) -> dict[str, Answer]:
        """Return those that serve this realization."""
        keys = _keys(case, index).items()
        return {name: decode(self._answers[key]) for name, key in keys if key in self._answers}


def _keys(case: Case, index: int) -> dict[str, str]:
    """Name all that decides each design that other realizations share, or other shifts."""
    study, s = case.study, case.study.scenario
    return {
        name: json.dumps([name, learnt_in(name, s, index), study.identity() | {"user_shift_m": 0}])
        for name in study.searches
        if serves_all(name, s) or (name in AHEAD and "user_shift_m" in case.swept)
    }
