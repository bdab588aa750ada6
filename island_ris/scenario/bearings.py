"""Hold the paths of a traced site against the geometry of its nodes.

Where two nodes see each other, their strongest path runs along the line between them. A column is
refused if another reading of it puts far more paths on their lines than chance would.
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from island_ris.arrays import Array
from island_ris.errors import InputError
from island_ris.scenario.site import LINKS, Nodes, Paths, Site

_NEAR_DEG = 0.5  # of the line; this admits angles that are rounded to whole degrees
# That an unrelated angle is so near. Azimuths spread over 360°, and elevations over some 50°.
_CHANCE = {"azimuth": 2 * _NEAR_DEG / 360, "elevation": 2 * _NEAR_DEG / 50}
_UNLIKELY = 1e-5  # a sound table is put to some 200 tests, and must pass them all
_ODDS = 3  # by which the links that favour another reading must outnumber those against it
_MANY_LINKS = 20  # among fewer, it is no surprise that none is in sight
_EMPTY_SHARE = {"user-ap": 0.3, "user-surface": 0.7, "surface-ap": 0.7}  # a wall hides more
_TURN = 6.3  # 2π, as it may be rounded
_RADIANS = "they are in radians; convert them, or end the heading in _rad"


class Angles(NamedTuple):
    """How a column of angles is written."""

    heading: str
    zenith: bool
    in_degrees: bool

    def written(self, angle_deg: Array) -> Array:
        """Return azimuths or elevations as the column has them."""
        angle = 90 - angle_deg if self.zenith else angle_deg
        return angle if self.in_degrees else np.radians(angle)


class _Links(NamedTuple):
    """Each link's strongest path, beside the line between its nodes."""

    path: Array
    """Its place among the paths."""
    gain: Array
    angles: Array
    """Azimuth and elevation at the source, and then at the target, (n, 4)."""
    line: Array
    """The same of the straight line, (n, 4)."""
    facing: Array
    """Of the source and the target, (n, 2)."""
    distance: Array

    @classmethod
    def of(cls, nodes: Mapping[str, Nodes], link: str, paths: Paths) -> "_Links":
        pairs, starts, owner = np.unique(paths.pair, return_index=True, return_inverse=True)
        tops = np.flatnonzero(paths.gain == np.maximum.reduceat(paths.gain, starts)[owner])
        top = tops[np.unique(owner[tops], return_index=True)[1]]
        sources, targets = (nodes[kind] for kind in LINKS[link])
        source, target = np.divmod(pairs, len(targets.label))
        x, y, z = (targets.position[target] - sources.position[source]).T
        azimuth, elevation = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])
        return cls(
            top,
            paths.gain[top],
            paths.angles_deg[top].reshape(-1, 4),
            np.column_stack([azimuth, elevation, azimuth + 180, -elevation]),
            np.column_stack([sources.facing_deg[source], targets.facing_deg[target]]),
            np.hypot(np.hypot(x, y), z),
        )

    def on_line(self, column: int, angle: Array | None = None) -> Array:
        """Tell for which links a column's angle, or another in its place, is that of the line."""
        angle = self.angles[:, column] if angle is None else angle
        near: Array = abs((angle - self.line[:, column] + 180) % 360 - 180) <= _NEAR_DEG
        return near


def require_conventions(
    nodes: Mapping[str, Nodes],
    paths: Mapping[str, Paths],
    rows: Mapping[str, Array],
    columns: Sequence[Angles],
) -> None:
    """Refuse angles in another unit or convention than their headings state.

    Each kind of link may come from a run of its own, so each is also judged alone.
    """
    kinds = [link for link in LINKS if len(paths[link].pair)]
    if not kinds:
        raise InputError("has no path with a gain above 0")
    links = {link: _Links.of(nodes, link, paths[link]) for link in kinds}
    for group in (kinds, *([link] for link in kinds)):
        strongest = _Links(*map(np.concatenate, zip(*(links[k] for k in group), strict=True)))
        row = np.concatenate([rows[link][links[link].path] for link in group])
        every = [paths[link].angles_deg.reshape(-1, 4) for link in group]
        faults = (*_misread(strongest, columns), *_small(strongest, every, columns))
        for column, shown_by, cause in faults:
            at = np.flatnonzero(shown_by)[row[shown_by].argmin()]
            line = (strongest.line[at, column] + 180) % 360 - 180
            found, straight = map(columns[column].written, (strongest.angles[at, column], line))
            which = f"for its {group[0]} links " * (group != kinds)
            raise InputError(
                f"row {row[at]} has {found:.5g} under {columns[column].heading[:40]!r}, where the "
                f"line between its nodes has {straight:.5g}; {which}it seems that {cause}"
            )


def _misread(links: _Links, columns: Sequence[Angles]) -> Iterator[tuple[int, Array, str]]:
    """Yield each column that another reading suits better, the links that show it, and why."""
    level = links.on_line(0) & links.on_line(2)  # only these can have the line's elevation
    for column in 0, 2, 1, 3:
        angle = "elevation" if column % 2 else "azimuth"
        judged = level if column % 2 else np.ones_like(level)
        stated = links.on_line(column) & judged
        readings = _elevations if column % 2 else _azimuths
        fits = [
            (links.on_line(column, other) & judged, cause)
            for other, cause in readings(links, column, columns[column])
        ]
        fit, cause = max(fits, key=lambda each: each[0].sum())
        pro, contra = (fit & ~stated).sum(), (stated & ~fit).sum()
        if pro > _ODDS * contra and _beyond_chance(pro, judged.sum(), _CHANCE[angle]):
            yield column, fit & ~stated, cause


def _azimuths(links: _Links, column: int, form: Angles) -> Iterator[tuple[Array, str]]:
    angle = links.angles[:, column]
    yield angle + 180, "the angles point toward their node; they must point away from it"
    yield links.angles[:, 2 - column], "the angles of the source and of the target are swapped"
    yield -angle, "the azimuths run clockwise; they must run anticlockwise from +x"
    yield 90 - angle, "the azimuths are compass bearings, or x and y are swapped; 0 must be +x"
    yield angle - 90, "the azimuths count from −y; they must count from +x"
    yield angle + 90, "the azimuths count from +y; they must count from +x"
    facing = links.facing[:, column // 2]
    yield angle + facing, "the azimuths count from each node's facing; they must count from +x"
    if form.in_degrees:
        yield np.degrees(angle), _RADIANS


def _elevations(links: _Links, column: int, form: Angles) -> Iterator[tuple[Array, str]]:
    angle = links.angles[:, column]
    yield -angle, "up and down are swapped, as when angles point toward their node or are downtilts"
    meant, stated = ("elevation", "zenith") if form.zenith else ("zenith", "elevation")
    other = f"they are {meant} angles; put {meant} in place of {stated} in the heading"
    yield 90 - angle, other
    if form.in_degrees:
        radians = np.degrees(form.written(angle))
        yield (90 - radians if form.zenith else radians), _RADIANS
        yield (radians if form.zenith else 90 - radians), f"{other}, and _rad in place of _deg"


def _small(
    links: _Links, every: list[Array], columns: Sequence[Angles]
) -> Iterator[tuple[int, Array, str]]:
    """Yield columns that stay within π or 2π where the lines do not. No link need be in sight."""
    for column, form in enumerate(columns):
        bound = 1.01 * (np.pi if column % 2 else 2 * np.pi)
        # All paths may leave a node in one direction, but then they arrive from another.
        together = [column] if column % 2 else [0, 2]
        values = [form.written(angles[:, each]) for angles in every for each in together]
        if form.in_degrees and (widest := max(abs(each).max() for each in values)) <= bound:
            # A detour flattens a path, but not every path of a site to a third.
            beyond = abs(form.written((links.line[:, column] + 180) % 360 - 180)) > 3 * widest
            if beyond.mean() > 0.5 and any((each % 1).any() for each in values):
                yield column, beyond, _RADIANS


def _beyond_chance(hits: int, trials: int, chance: float) -> bool:
    return bool(hits and special.bdtrc(hits - 1, trials, chance) < _UNLIKELY)


def doubts_about(site: Site) -> Iterator[str]:
    """Yield what could be true of a site, but is more often a slip in tracing or exporting it."""
    traced = {link: paths for link, paths in site.paths.items() if len(paths.pair)}
    links = {link: _Links.of(site.nodes, link, paths) for link, paths in traced.items()}
    yield from _of_empty_links(site, {link: len(each.path) for link, each in links.items()})

    every = _Links(*map(np.concatenate, zip(*links.values(), strict=True)))
    count, in_sight = len(every.path), every.on_line(0) & every.on_line(2)
    if count >= _MANY_LINKS and not in_sight.any():
        yield (
            f"none of its {count:,} links has its strongest path along the line between its nodes; "
            "unless all are hidden, the two tables differ in their axes or in their indices"
        )
    twice = {link: _repeated(site, link, each.path) for link, each in links.items()}
    if said := [f"{n:,} of its {len(links[k].path):,} {k} links" for k, n in twice.items() if n]:
        yield f"{' and '.join(said)} list their strongest path twice; both are counted"
    yield from _of_small_facings(site)
    yield from _of_facings(site)


@lru_cache(maxsize=1)
def free_space_waves_m(site: Site) -> Array:
    """Return for each link the wavelength at which free space has its strongest path's gain."""
    links = (_Links.of(site.nodes, k, paths) for k, paths in site.paths.items() if len(paths.pair))
    return np.concatenate([4 * np.pi * each.distance * np.sqrt(each.gain) for each in links])


def _of_empty_links(site: Site, filled: Mapping[str, int]) -> Iterator[str]:
    totals = {link: site.count(a) * site.count(b) for link, (a, b) in LINKS.items()}
    many = [
        f"{empty:,} of the {total:,} {link} links"
        for link, total in totals.items()
        if (empty := total - filled.get(link, 0)) > _EMPTY_SHARE[link] * total
    ]
    if many:
        yield (
            f"{' and '.join(many)} have no path, and count as blocked. A tracer's defaults often "
            "cause that: allow diffraction, more reflections and more rays"
        )


def _repeated(site: Site, link: str, tops: Array) -> int:
    """Count the links that have their strongest path again, if most links of some node do."""
    paths = site.paths[link]
    top = tops[paths.pair[tops].searchsorted(paths.pair)]
    alike = np.flatnonzero((paths.gain > 0.999 * paths.gain[top]) & (top != np.arange(len(top))))
    same = (abs(paths.angles_deg[alike] - paths.angles_deg[top[alike]]) < 0.01).all(axis=(1, 2))
    twice = np.isin(tops, top[alike[same]])
    for node in np.divmod(paths.pair[tops], site.count(LINKS[link][1])):
        repeated = np.bincount(node, twice)
        if ((2 * repeated > np.bincount(node)) & (repeated >= min(2, len(tops)))).any():
            return int(twice.sum())
    return 0


def _of_small_facings(site: Site) -> Iterator[str]:
    """Name a facing with more decimals than degrees have, among others that all stay within 2π."""
    small = {kind: bool((abs(n.facing_deg) < _TURN).all()) for kind, n in site.nodes.items()}
    for kind in filter(small.get, small):
        label, _, facing = site.nodes[kind]
        rounded = facing.round(1 if all(small.values()) else 2)
        for at in np.flatnonzero(abs(facing - rounded) > 1e-6)[:1]:
            yield (
                f"in the table of nodes, {kind} {label[at]} faces {facing[at]:.6g} degrees; "
                "if these are radians, head the column facing_rad"
            )


def _of_facings(site: Site) -> Iterator[str]:
    """Name the surfaces on whose back the power of the users or of the APs falls."""
    surfaces = site.nodes["surface"]
    to_aps = site.paths["surface-ap"]
    from_users = site.paths["user-surface"]
    count, turned = len(surfaces.label), np.zeros(len(surfaces.label), bool)
    for paths, end in ((to_aps, 0), (from_users, 1)) if count else ():
        surface = paths.pair % count if end else paths.pair // site.count("ap")
        ahead = np.cos(np.radians(paths.angles_deg[:, end, 0] - surfaces.facing_deg[surface])) > 0
        front, back = (np.bincount(surface, paths.gain * side, count) for side in (ahead, ~ahead))
        turned |= front < back / 10  # a wall behind a surface mirrors at most what came from ahead
    if turned.any():
        yield (
            f"nearly all power of the users or of the APs reaches surface "
            f"{', '.join(map(str, surfaces.label[turned]))} from behind, and is lost; facing_deg "
            "is the direction in which a surface looks, anticlockwise from +x"
        )
