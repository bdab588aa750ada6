"""The settings that take a scenario past physics, or past the range of one of its laws."""

import itertools
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from island_ris import limits
from island_ris.scenario import extent, physics
from island_ris.scenario.bearings import free_space_waves_m
from island_ris.scenario.idle import idle_settings
from island_ris.scenario.path_loss import wavelength_m
from island_ris.scenario.scenario import Scenario

_CARRIERS_GHZ = {"three-slope": (1.5, 2.0), "umi": (0.5, 100.0)}
# Hata's own APs start at 30 m, and lower ones only lose more. A street canyon ends at the roofs.
_HEIGHTS_M: dict[str, dict[str, tuple[float, float]]] = {
    "three-slope": {"user": (1, 10), "ap": (10, 200)},
    "umi": {"user": (0, 22.5), "ap": (0, 30), "ris": (0, 30)},
}
_NODES = {"user": "users", "ap": "APs", "ris": "surfaces"}
_SHORTEST_M, _LONGEST_UMI_M = 1.0, 5e3
# Half as much again as the built-in scenarios have. More lifts many links above free space.
_SHADOWING_DB = {"shadowing_db": 12.0, "line_of_sight_shadowing_db": 6.0}
_THERMAL_DBM_PER_MHZ = -114.0  # kT at 290 K
_LEAST_SHARE = 0.9  # of a beam's power, in the near field: a loss of 0.5 dB
_TRACED_EXCESS_DB = 3.0  # no one path beats free space, but a tracer may round or merge paths
_BEYOND_DEFAULT_DB = 1.0  # where the defaults break physics, a small change adds nothing to say


class Breach(NamedTuple):
    """One finding. Of all cases' findings of one `kind`, that of the greatest `size` is told."""

    kind: str
    size: float
    settings: tuple[str, ...]
    text: str


def breach_messages(scenarios: Iterable[Scenario], *, active: bool = False) -> list[str]:
    """Word the worst findings, so that each setting is named once. Surfaces may be `active`."""
    worst: dict[str, Breach] = {}
    for found in sorted((b for s in scenarios for b in _breaches(s, active)), key=lambda b: b.size):
        earlier = worst.get(found.kind, found).settings
        worst[found.kind] = found._replace(settings=(*found.settings, *earlier))
    groups: list[list[Breach]] = []
    for _, found in sorted(worst.items()):
        joined = [g for g in groups if any({*b.settings} & {*found.settings} for b in g)]
        groups = [g for g in groups if g not in joined] + [[*itertools.chain(*joined), found]]
    return [
        "; ".join(each.text for each in group)
        + f"; check {', '.join(dict.fromkeys(name for each in group for name in each.settings))}"
        for group in groups
    ]


def _breaches(s: Scenario, active: bool) -> Iterator[Breach]:
    if 200 * s.aps * s.users > limits.memory_size():  # it is about to be refused
        return
    yield from _of_arrays(s)
    yield from _of_noise(s)
    if s.traced:
        yield from _of_traced_gains(s)
    else:
        yield from _of_ranges(s)
        yield from _of_distances(s)
        yield from _of_gains(s, active)


def _of_traced_gains(s: Scenario) -> Iterator[Breach]:
    if not (s.paths and s.paths.site):
        return
    excess = 20 * np.log10(free_space_waves_m(s.paths.site).clip(1e-30) / wavelength_m(s))
    if above := (excess > _TRACED_EXCESS_DB).sum():
        text = (
            f"{above:,} of the {len(excess):,} traced links beat free space at {s.carrier_ghz:g} "
            f"GHz, by up to {excess.max():.0f} dB; a gain must be |a|², between isotropic antennas "
            "and without the sender's power"
        )
        yield Breach("traced", excess.max(), ("paths", "carrier_ghz"), text)


def _of_arrays(s: Scenario) -> Iterator[Breach]:
    spacing, name = s.antenna_spacing_wavelengths, "antenna_spacing_wavelengths"
    if s.antennas > 1 and spacing < 0.5 and name not in dict(idle_settings(s)):
        text = (
            f"antennas {spacing:g} wavelengths apart couple, which is left out, so an AP's gain "
            f"may be up to {min(s.antennas, 0.5 / spacing):.2g} times too high"
        )
        yield Breach("antennas", -spacing, (name,), text)
    if not s.surface_count:
        return

    d, law = s.spacing_wavelengths, "umi" if s.traced else s.ris_path_loss
    if d > 0.5:
        text = f"elements {d:g} wavelengths apart have grating lobes, which each keep the full gain"
        if law == "umi" and (returned := physics.returned_by_lobes(s)) > 1.05:
            text += f", so a surface can return {returned:.1f} times the power that it intercepts"
        yield Breach("lobes", d, ("spacing_wavelengths",), text)
    elif law == "line-of-sight" and d > _named("hotspot").spacing_wavelengths:
        text = (
            f"line-of-sight has no cosine, so with elements {d:g} wavelengths apart a surface "
            "returns more power than it intercepts, and more so than in hotspot"
        )
        yield Breach("lobes", d, ("spacing_wavelengths", "ris_path_loss"), text)

    if (share := _near_field_share(s)) < _LEAST_SHARE:
        text = (
            f"nodes are in a surface's near field at {s.carrier_ghz:g} GHz, where rays are not "
            f"plane waves: a designed beam may deliver only {100 * share:.2g}% of its power"
            + '. wavefront = "spherical" models that'
            * bool(s.traced or s.ris_los_probability)
        )
        causes = _causes(s, lambda other: -10 * np.log10(_near_field_share(other)))
        yield Breach("near field", -share, ("elements", *causes), text)


def _near_field_share(s: Scenario) -> float:
    shares = (physics.near_field_share(s, *each) for each in extent.around_surfaces(s))
    return min(shares, default=1.0)


def _of_noise(s: Scenario) -> Iterator[Breach]:
    if (lack := _THERMAL_DBM_PER_MHZ + 10 * np.log10(s.bandwidth_mhz) - s.noise_dbm) > 0.1:
        text = f"the noise is {lack:.1f} dB below the thermal noise of {s.bandwidth_mhz:g} MHz"
        yield Breach("noise", lack, ("noise_dbm", "bandwidth_mhz"), text)


def _of_ranges(s: Scenario) -> Iterator[Breach]:
    of_hops = {s.ris_path_loss} if s.surface_count else set()
    for law in _CARRIERS_GHZ.keys() & of_hops.union(
        [s.direct_path_loss] * (s.direct_probability > 0)
    ):
        yield from _outside(law, "carriers", "carrier_ghz", [s.carrier_ghz], _CARRIERS_GHZ[law])
        for side, span in _HEIGHTS_M[law].items():
            for name, heights in extent.heights(s, side) if side != "ris" or law in of_hops else ():
                yield from _outside(law, f"{_NODES[side]} at heights", name, heights, span)
    for name, most in _SHADOWING_DB.items():
        if (deviation := getattr(s, name)) > most and name not in dict(idle_settings(s)):
            text = (
                f"shadowing of {deviation:g} dB raises the mean gain by "
                f"{np.log(10) / 20 * deviation**2:.0f} dB, and lifts links above free space"
            )
            yield Breach(name, deviation, (name,), text)


def _outside(
    law: str, what: str, name: str, values: list[float], span: tuple[float, float]
) -> Iterator[Breach]:
    (low, high), unit = span, "GHz" if name == "carrier_ghz" else "m"
    size, value = max((max(low / each, each / high), each) for each in values)
    if size > 1:
        held = f"of {low:g} to {high:g}" if low else f"up to {high:g}"
        text = f"{law} holds for {what} {held} {unit}, and not for {value:g}"
        yield Breach(f"range of {law} in {name}", size, (name,), text)


def _of_distances(s: Scenario) -> Iterator[Breach]:
    shortest, longest = _distances(s)
    if shortest < _SHORTEST_M:
        text = f"a link can be {shortest:.2g} m short, and no law holds within {_SHORTEST_M:g} m"
        causes = _causes(s, lambda other: _distances(other)[0] < _SHORTEST_M)
        yield Breach("short", -shortest, causes or ("ap_positions", "user_positions"), text)
    if longest > _LONGEST_UMI_M:
        text = f"umi holds up to {_LONGEST_UMI_M / 1000:g} km, and not for {longest / 1000:,.1f}"
        causes = _causes(s, lambda other: _distances(other)[1] > _LONGEST_UMI_M)
        yield Breach("range of umi", longest, causes or ("ap_positions", "user_positions"), text)


def _distances(s: Scenario) -> tuple[float, float]:
    """Return the length of the shortest link, and of the longest under umi."""
    spans = [
        (least.min(), greatest.max() * (s.direct_path_loss == "umi"))
        for least, greatest, _ in (extent.direct_spans(s) if s.direct_probability else ())
    ]
    for places, number in extent.around_surfaces(s):
        hops = np.linalg.norm(places.seen_from(number), axis=1)
        spans.append((hops.min(), hops.max() * (s.ris_path_loss == "umi")))
    shortest, longest = zip(*spans, (np.inf, 0), strict=True)
    return min(shortest), max(longest)


def _of_gains(s: Scenario, active: bool) -> Iterator[Breach]:
    if (excess := physics.direct_excess_db(s)) > physics.ROUNDING_DB:
        text = f"direct links beat free space by up to {excess:.1f} dB under {s.direct_path_loss}"
        causes = _causes(s, physics.direct_excess_db) or ("direct_path_loss",)
        yield Breach("with direct links", excess, causes, text)
    if not s.surface_count:
        return
    if s.ris_gain_db > 0 and (active or s.emi_dbm is not None):
        text = (
            f"noise and power at a surface mean little beside a gain of {s.ris_gain_db:g} dB that "
            "costs no power, and lifts that noise at the APs alone"
        )
        yield Breach("surface noise", s.ris_gain_db, ("ris_gain_db",), text)
    if 0 < s.ris_gain_db != _named(s.name).ris_gain_db and not active:
        text = f"no passive surface has a gain of {s.ris_gain_db:g} dB"
        yield Breach("surface gain", s.ris_gain_db, ("ris_gain_db",), text)
    if (excess := _hop_excess_db(s)) > _allowed_db(s.name):
        text = (
            f"a surface's hops beat free space by up to {excess:.1f} dB under {s.ris_path_loss}, "
            f"so it returns more power than it intercepts{' and amplifies' * active}"
        )
        law = "ris_gain_db" if s.ris_gain_db > 0 else "ris_path_loss"
        yield Breach("with hops", excess, (*_causes(s, _hop_excess_db), law), text)


def _hop_excess_db(s: Scenario) -> float:
    return float(physics.hop_excess_db(s).max())


@cache
def _allowed_db(name: str) -> float:
    """A built-in scenario may break physics as far as its defaults do. Its link budget says so."""
    own = _hop_excess_db(_named(name))
    return own + _BEYOND_DEFAULT_DB if own > physics.ROUNDING_DB else physics.ROUNDING_DB


@cache
def _named(name: str) -> Scenario:
    return Scenario.parse({"name": name})


def _causes(s: Scenario, measure: Callable[[Scenario], float]) -> tuple[str, ...]:
    """Return the settings whose default alone would lower a measure by more than rounding."""
    defaults, found = dict(_named(s.name)), measure(s)
    fixed = {"aps", "users", "elements", "columns", "paths", "nodes"}  # others depend on these

    def without(name: str) -> Scenario:
        names = (name, "use_surfaces") if name == "surfaces" else (name,)
        return s.model_copy(update={each: defaults[each] for each in names})

    return tuple(
        name
        for name, value in s
        if name not in fixed
        and value != defaults[name]
        and measure(without(name)) < found - physics.ROUNDING_DB
    )
