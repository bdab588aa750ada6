"""Maps that fit the model, but look like a slip of units or of origin, or break physics."""

import itertools
from collections.abc import Iterable, Iterator

import numpy as np

from island_ris.arrays import Array
from island_ris.errors import warn
from island_ris.scenario.breaches import breach_messages
from island_ris.scenario.scenario import Scenario

_NARROWEST_M = 0.5  # a city in degrees, or a campus in km, is narrower; a room in metres is wider
_WIDEST_GAP_M = 2e3  # between two kinds of node; `paper` has 0.7 km, and a UTM origin 100s of km
_FARTHEST_M = 2e4  # of any one node, beyond every law of path loss here
_TALLEST_M = 150.0  # few masts or drones are all higher, while most of the land is


def warn_of_odd_maps(scenarios: Iterable[Scenario], *, active: bool = False) -> None:
    """Warn once of each doubt about these scenarios, whose surfaces may be `active`."""
    scenarios = list(scenarios)
    doubts = [doubt for each in scenarios if not each.traced for doubt in _doubts(each)]
    for doubt in dict.fromkeys(doubts + breach_messages(scenarios, active=active)):
        warn(doubt)


def _doubts(s: Scenario) -> Iterator[str]:
    given = {  # a range stands for its two corners
        "APs": s.ap_positions or tuple(zip(s.ap_x_m, s.ap_y_m, strict=True)),
        "users": s.user_positions or tuple(zip(s.user_x_m, s.user_y_m, strict=True)),
        "surfaces": [(0.0, 0.0)] if s.surfaces is None else [each.position for each in s.surfaces],
    }
    given = {name: places for name, places in given.items() if places}
    ground = {name: np.array([each[:2] for each in places]) for name, places in given.items()}
    nodes = {"APs and users": np.vstack([ground["APs"], ground["users"]])}
    spans = {name: np.ptp(points, axis=0).max() for name, points in (nodes | ground).items()}
    for name in [name for name, span in spans.items() if 0 < span < _NARROWEST_M][:1]:
        yield (
            f"the positions of the {name} are only {1000 * spans[name]:.3g} mm across; they are "
            "read as metres, so convert km, and project degrees of longitude and latitude"
        )
    pairs = itertools.combinations(reversed(ground), 2)
    far = [(a, b, metres) for a, b in pairs if (metres := _apart(ground[a], ground[b]))]
    for first, second, metres in far[:1]:
        yield (
            f"positions of the {second} lie {metres / 1000:,.1f} km from those of the {first}; "
            "give APs, users and surfaces in metres from one origin, with x before y"
        )
    for name in [name for name in ground if s.wrap_around and _outside(s, ground[name])][:1]:
        yield (
            f"wrap_around repeats the area of ap_x_m and ap_y_m, and the {name} reach outside it; "
            "each counts as its copy inside, so widen that area if it is not the whole network's"
        )
    for name, places in given.items():
        if (lowest := min((each[2] for each in places if each[2:]), default=0)) > _TALLEST_M:
            yield (
                f"the positions of the {name} have z of {lowest:g} m or more; it is read as the "
                "height above the ground, and not above the sea"
            )


def _outside(s: Scenario, points: Array) -> bool:
    """Whether some point lies beyond the APs' ranges, along an axis that repeats."""
    low, high = np.transpose([s.ap_x_m, s.ap_y_m])
    return bool((((points < low) | (points > high)) & (low < high)).any())


def _apart(first: Array, second: Array) -> float:
    """Return the gap between the boxes around two sets of points, or to a stray one, if too far."""
    low, high = first.min(axis=0) - second.max(axis=0), second.min(axis=0) - first.max(axis=0)
    gap = float(np.hypot(*np.maximum(0, np.maximum(low, high))))
    reach = float(np.hypot(*np.maximum(-low, -high)))
    return gap if gap > _WIDEST_GAP_M else reach if reach > _FARTHEST_M else 0.0
