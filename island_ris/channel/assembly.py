"""Build the links of a realization from the keywords of `ChannelStatistics`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import cycle
from typing import Any, NamedTuple, TypeGuard

import numpy as np

from island_ris import limits
from island_ris.arrays import Array
from island_ris.channel import axes, checks
from island_ris.channel.correlations import Correlations, compress, in_layout
from island_ris.channel.links import DirectLinks, SurfaceLinks, split_direct
from island_ris.channel.rounding import IN_SINGLE, as_plane_waves, rounding_of
from island_ris.channel.sizes import MAX_ANTENNAS
from island_ris.errors import InputError

PER_LINK = ("ap_correlation", "user_correlation")
SHARED = ("correlation", "ap_gain", "user_gain")
OF_A_SURFACE = ("antenna_correlation", "ap_los", "antenna_los", "user_los", "behind")
OF_SURFACES = (*PER_LINK, *SHARED, *OF_A_SURFACE, "surface_noise")
"""A network that is given none of these has no surface."""

Sides = list[tuple[Correlations, Correlations]]


class Assembled(NamedTuple):
    """The checked arrays of a realization."""

    beta: Array
    antennas: int
    direct: DirectLinks
    surfaces: tuple[SurfaceLinks, ...]
    serving: Array | None


def assemble(given: Mapping[str, Any], users: int | None) -> Assembled:
    """Check the arrays against each other. `users` is K, if the pilots tell it."""
    checks.either("beta", "direct_correlation", given)
    form = _form(given)
    known = {} if users is None else {"K": (users, "pilot")}
    if "antennas" in given:
        known["L"] = (checks.count("antennas", given["antennas"]), "the variable antennas")
        if known["L"][0] > MAX_ANTENNAS:
            raise InputError(f"antennas is {known['L'][0]:,}; the limit is {MAX_ANTENNAS}")
    elif "beta" in given:
        known["L"] = (1, "beta without the variable antennas")
    if sides := _compact_sides(given):
        known["S"] = (len(sides), "ap_correlation")
        known["M"] = (len(sides[0][0].gain), "ap_correlation")
        known.setdefault("K", (len(sides[0][1].gain), "user_correlation"))
        known["N"] = (sides[0][0].layout.elements, "ap_correlation")
    noises = given["surface_noise"] if _is_compact(given.get("surface_noise")) else None
    compact = [*PER_LINK] * bool(sides) + ["surface_noise"] * bool(noises)
    given = {name: value for name, value in given.items() if name not in compact}
    stated = None
    if "axis_order" in given:
        stated = checks.word("axis_order", given["axis_order"], ("numpy", "matlab"))

    arrays = axes.arrange(given, known, stated)
    if form:
        sides = sides or _sides(
            arrays, rounding_of(*(given[n] for n in form if "correlation" in n))
        )
        elements = len(sides) * sides[0][0].layout.elements
        checks.within(form[0], elements, limits.MAX_ELEMENTS, "elements on all surfaces")
    for name in arrays.keys() & {"ap_los", "user_los"}:
        if rounding_of(given[name]) == IN_SINGLE:
            pairs = zip(sides, arrays[name], strict=True)
            arrays[name] = np.array([as_plane_waves(ap.layout, rays) for (ap, _), rays in pairs])
    if "behind" in arrays:
        arrays["behind"] = arrays["behind"].astype(bool)
    if "surface_noise" in arrays:
        matrices, rounding = arrays["surface_noise"], rounding_of(given["surface_noise"])
        noises = [in_layout(ap.layout, w, rounding) for (ap, _), w in zip(sides, cycle(matrices))]
    parts = [name for name in OF_A_SURFACE if name in arrays]
    surfaces = tuple(
        SurfaceLinks.of(*pair, noises and noises[s], **{name: arrays[name][s] for name in parts})
        for s, pair in enumerate(sides)
    )
    if "beta" in arrays:
        beta, correlation, antennas = arrays["beta"], None, known["L"][0]
    else:
        beta, correlation = split_direct(arrays["direct_correlation"])
        antennas = arrays["direct_correlation"].shape[-1]
    los = arrays.get("direct_los")
    direct = DirectLinks(correlation, los if los is not None and los.any() else None)
    serving = arrays["serving"].astype(bool) if "serving" in arrays else None
    return Assembled(beta, antennas, direct, surfaces, serving)


def _form(given: Mapping[str, Any]) -> tuple[str, ...]:
    """Return the names of the surfaces' matrices and gains, which are none with no surface."""
    form = tuple(name for name in PER_LINK + SHARED if name in given)
    if (found := [name for name in OF_SURFACES if name in given]) and form not in (
        PER_LINK,
        SHARED,
    ):
        what = ", ".join(form) or f"{', '.join(found)} but no correlation matrices"
        raise InputError(
            f"found {what}; expected either "
            "ap_correlation and user_correlation, or correlation, ap_gain and user_gain"
        )
    return form


def _compact_sides(given: Mapping[str, Any]) -> Sides:
    """Return the sides if they come compact already, as a scenario gives them."""
    ap, user = (given.get(name) for name in PER_LINK)
    if isinstance(ap, Correlations) and isinstance(user, Correlations):
        return [(ap, user)]
    return list(zip(ap, user, strict=True)) if _is_compact(ap) and _is_compact(user) else []


def _is_compact(value: Any) -> TypeGuard[Sequence[Correlations]]:
    listed = isinstance(value, list | tuple) and len(value) > 0
    return listed and all(isinstance(each, Correlations) for each in value)


def _sides(arrays: Mapping[str, Array], rounding: float) -> Sides:
    if "correlation" not in arrays:
        pairs = zip(arrays["ap_correlation"], arrays["user_correlation"], strict=True)
        return [compress(ap, user, rounding) for ap, user in pairs]
    shared = [compress(matrix[None], matrix[None], rounding)[0] for matrix in arrays["correlation"]]
    gains = zip(arrays["ap_gain"], arrays["user_gain"], strict=True)
    return [
        (replace(side, gain=side.gain * ap), replace(side, gain=side.gain * user))
        for s, (ap, user) in enumerate(gains)
        for side in [shared[s % len(shared)]]
    ]
