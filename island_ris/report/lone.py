"""What one lone user would get at each of many places, with the surfaces set as they are."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from island_ris.arrays import Array, blocks
from island_ris.channel.guests import with_surfaces
from island_ris.channel.links import DirectLinks
from island_ris.channel.statistics import ChannelStatistics
from island_ris.hardware.base import Variables
from island_ris.links.choice import link_of
from island_ris.links.judging import judged
from island_ris.objective.consumption import within_total
from island_ris.objective.form import Accuracy
from island_ris.report.replay import Replay
from island_ris.scenario.drops import Drop
from island_ris.scenario.generate import statistics_of

NO_SURFACE = "no-ris"
_AT_ONCE = 16  # places that share one drawing of the APs' hops, and need little memory
_MOST_DRAWS = 200  # under MMSE. A lone user's rate is then good to a few percent, like a colour
_TOLERANCE = 1e-3  # any but 0 lets very large surfaces be estimated


class _Alike:
    """A stream that gives no user any shadowing, and every user the luck of the first."""

    def __init__(self, rng: np.random.Generator, *, over_users: bool) -> None:
        self._rng, self._over_users = rng, over_users

    def standard_normal(self, count: int) -> Array:
        return np.zeros(count)

    def random(self, count: int) -> Array:
        return np.full(count, self._rng.random()) if self._over_users else self._rng.random(count)


class _Walk(Drop):
    """Every user is user 0, with its chances of open links and of sight, at another place."""

    def of_users(self, *path: int | str) -> Any:
        hops = path[0] == "user"  # these have a stream for each surface, and others for each user
        return _Alike(super().of_users(*(path if hops else (path[0], 0))), over_users=hops)


def lone_rates(replay: Replay, spots: Array) -> dict[str, Array]:
    """Return the throughput at full power with no surface, and with each design, in Mbit/s.

    `spots` are positions, or on a traced site places in its table of users.
    """
    changes = {"power": "full", "objective": "sum", "total_power_w": None}
    system = replay.system.model_copy(
        update=changes | {"draws": min(replay.system.draws, _MOST_DRAWS)}
    )
    snr = f"{system.link}_snr"
    rates: dict[str, list[float]] = {name: [] for name in (NO_SURFACE, *replay.designs)}
    bare = replay.stats.without_surfaces()
    unset: dict[str, Variables] = {NO_SURFACE: {}}
    networks = [(bare, unset), (replay.stats, replay.designs)]
    for everywhere in _alone_at(replay, spots):
        for real, designs in networks[: 1 + bool(replay.designs)]:
            stats = everywhere.without_surfaces() if real is bare else everywhere
            # A total leaves the power that it left in the study, whose users shared it.
            setattr(stats, snr, getattr(within_total(replay.system, real), snr))
            link = link_of(stats, system, _TOLERANCE, replay.origin)
            _held = link.at(Accuracy.EXACT)  # so that all designs share its set-up
            for name, given in designs.items():
                settings = link.hardware.one_design(given) if given else np.zeros(0)
                rates[name].append(judged(link, link.design(settings)).rates[0])
    return {name: np.array(each) for name, each in rates.items()}


def _alone_at(replay: Replay, spots: Array) -> Iterator[ChannelStatistics]:
    plain = {
        "user_shift_m": 0.0,
        "weights": None,
        "pilot_assignment": "cyclic",
        "clustering": "all",
    }
    for part in blocks(len(spots), _AT_ONCE):
        some = spots[part]
        s = replay.scenario.model_copy(update=plain | {"users": len(some)})
        if not s.traced:
            s = s.model_copy(update={"user_positions": tuple(map(tuple, some))})
        stats = statistics_of(s, _Walk(*replay.origin), some if s.traced else None)
        yield from (_only(stats, user) for user in range(len(some)))


def _only(stats: ChannelStatistics, user: int) -> ChannelStatistics:
    def own(array: Any, axis: int = 0) -> Any:
        return None if array is None else array.take([user], axis)

    links = [
        replace(
            each,
            user=replace(each.user, gain=own(each.user.gain), shapes=own(each.user.link_shapes())),
            user_los=own(each.user_los),
            behind=own(each.behind),
        )
        for each in stats.surface_links
    ]
    lone = with_surfaces(stats, links)
    lone.users, lone.pilot, lone.weights = 1, np.zeros(1, int), np.ones(1)
    lone.beta, lone.serving = own(stats.beta, 1), own(stats.serving, 1)
    lone.direct = DirectLinks(own(stats.direct.correlation, 1), own(stats.direct.los, 1))
    return lone
