"""From DeepMIMO's arrays to a site's tables. A pair is one transmitter and a set of receivers."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from island_ris.arrays import Array
from island_ris.errors import InputError, warn
from island_ris.files.disk import replacing
from island_ris.scenario.site import LINKS
from island_ris.trace.tables import Ends, power, write_paths, write_table

_CONVERTED_PATHS = 25  # DeepMIMO's MAX_PATHS
_ARRAYS = "power", "aod_az", "aod_el", "aoa_az", "aoa_el"  # its power is a gain in dB
_Place = tuple[float, ...]


class _Node(NamedTuple):
    kind: str
    label: int
    facing_deg: float


def export(
    pairs: Sequence[Any],
    nodes_file: Path | str,
    paths_file: Path | str,
    aps: Mapping[int, float],
    surfaces: Mapping[int, float],
    every: int = 1,
    angle: str | None = None,
    keep: int | None = None,
    progress: Callable[[int], None] = lambda pairs_read: None,
) -> str:
    """Write both tables, and return a line on them. `aps` and `surfaces` give facings by number."""
    nodes = _nodes(pairs, aps, surfaces, every)
    links: dict[Ends, Array] = {}
    stored = list(filter(_stored, pairs))
    negative = any((pair.aod_el < 0).any() or (pair.aoa_el < 0).any() for pair in stored)
    elevations = angle == "elevation" if angle else negative
    inward = elevations and _arrive_inward(stored)
    for count, pair in enumerate(pairs, 1):
        for ends, paths in _links(pair, nodes, elevations, inward):
            # A link may be stored in both directions, and have lost other paths in each.
            if ends not in links or power(paths) > power(links[ends]):
                links[ends] = paths
        progress(count)
    _check_hops(links, aps, surfaces)
    _warn_of_cuts(links)
    rows = ([kind, label, *place, facing] for place, (kind, label, facing) in nodes.items())
    with replacing(Path(nodes_file)) as waiting:  # so that a full disk replaces neither table
        write_table(waiting, ["kind", "index", "x_m", "y_m", "z_m", "facing_deg"], rows)
        return write_paths(Path(paths_file), links, keep, decimals=3)


def _stored(pair: Any) -> bool:
    """DeepMIMO loads a missing file as None."""
    missing = [name for name in ("tx_pos", "rx_pos", *_ARRAYS) if getattr(pair, name) is None]
    if 0 < len(missing) < len(_ARRAYS) + 2:
        raise InputError(f"the scenario lacks some of its files of {', '.join(missing)}")
    return not missing


def _places(positions: Any) -> list[_Place]:
    """Return positions to the centimetre, by which a node is known in every pair."""
    return list(map(tuple, np.asarray(positions, float).reshape(-1, 3).round(2).tolist()))


def _senders(pairs: Sequence[Any]) -> list[_Place | None]:
    """Return the transmitters' places in the scenario's order; None where nothing is stored.

    The Sionna converter files the paths from its last transmitter to the others under its first.
    So a pair with users has the last word on a place.
    """
    sending = {_places(pair.tx_pos)[0] for pair in pairs if _stored(pair)}
    senders: dict[object, _Place | None] = {}
    for pair in pairs:
        place = _places(pair.tx_pos)[0] if _stored(pair) else None
        ids = getattr(pair, "txrx", None)
        if key := (ids["tx_set_id"], ids["tx_idx"]) if ids else place:
            has_users = place and not sending.issuperset(_places(pair.rx_pos))
            senders[key] = place if has_users else senders.get(key) or place
    return list(senders.values())


def _nodes(
    pairs: Sequence[Any], aps: Mapping[int, float], surfaces: Mapping[int, float], every: int
) -> dict[_Place, _Node]:
    """Return the chosen transmitters, and as users the other receivers that any of them reaches."""
    senders, nodes = _senders(pairs), dict[_Place, _Node]()
    for kind, chosen in ("ap", aps), ("surface", surfaces):
        for number, facing in chosen.items():
            if not 0 <= number < len(senders):
                raise InputError(f"no transmitter is {number}; expected 0 to {len(senders) - 1}")
            if (place := senders[number]) is None:
                raise InputError(f"the scenario holds no paths of transmitter {number}")
            if place in nodes:
                taken = f"{nodes[place].kind} {nodes[place].label}"
                raise InputError(f"{kind} {number} would stand in the very place of {taken}")
            nodes[place] = _Node(kind, number, facing)
    reached: dict[_Place, None] = {}
    for pair in filter(_stored, pairs):
        if _places(pair.tx_pos)[0] in nodes:
            reached |= dict.fromkeys(_places(pair.rx_pos[np.isfinite(pair.power).any(axis=1)]))
    users = [place for place in reached if place not in senders][::every]
    if not users:
        raise InputError("the chosen transmitters reach no user")
    return nodes | {place: _Node("user", label, 0) for label, place in enumerate(users)}


def _links(
    pair: Any, nodes: Mapping[_Place, _Node], elevations: bool, inward: bool
) -> Iterator[tuple[Ends, Array]]:
    """Yield the paths of each link that a pair holds, whichever of its ends sent."""
    if not (_stored(pair) and (sender := nodes.get(_places(pair.tx_pos)[0]))):
        return
    arrays = [np.asarray(getattr(pair, name)) for name in _ARRAYS]
    for row, receiver in enumerate(map(nodes.get, _places(pair.rx_pos))):
        if not receiver:
            continue
        paths = np.column_stack([each[row] for each in arrays]).astype(float)
        paths = paths[np.isfinite(paths).all(axis=1)]  # NaN pads each receiver's paths
        if inward:
            paths[:, 3], paths[:, 4] = paths[:, 3] % 360 - 180, -paths[:, 4]
        if elevations:
            paths[:, [2, 4]] = 90 - paths[:, [2, 4]]
        backward = paths[:, [0, 3, 4, 1, 2]]
        for source, target, own in (sender, receiver, paths), (receiver, sender, backward):
            if (link := f"{source.kind}-{target.kind}") in LINKS and len(own):
                yield Ends(link, source.label, target.label), own


def _arrive_inward(pairs: Sequence[Any]) -> bool:
    """AODT's arrivals point toward the receiver, so a line of sight has one azimuth at both ends.

    Elevations are taken for AODT's, unless more paths have opposite azimuths.
    """
    turn = np.concatenate([((pair.aoa_az - pair.aod_az) % 360).ravel() for pair in pairs])
    off = abs(turn - 180)  # rounding moves a straight path by far less than half a degree
    return bool((off > 179.5).sum() >= (off < 0.5).sum())


def _check_hops(
    links: Mapping[Ends, Array], aps: Mapping[int, float], surfaces: Mapping[int, float]
) -> None:
    hops = [Ends("surface-ap", surface, ap) for surface in surfaces for ap in aps]
    empty = [ends for ends in hops if ends not in links]
    cause = (
        "Not every scenario has paths between transmitters, and the Sionna converter keeps only "
        "those of its last one; trace the APs' places as ordinary receivers too"
    )
    if hops and empty == hops:
        raise InputError(f"the scenario has no path from any surface to an AP. {cause}")
    if empty:
        warn(
            f"{len(empty)} of the {len(hops)} surface-ap links have no path and count as blocked, "
            f"such as surface {empty[0].source} to AP {empty[0].target}. {cause}"
        )


def _warn_of_cuts(links: Mapping[Ends, Array]) -> None:
    """A converter with a higher limit shows by several links that share the highest count."""
    counts = [len(paths) for paths in links.values()]
    full = counts.count(most := max(counts, default=0))
    if most == _CONVERTED_PATHS or (most > _CONVERTED_PATHS and full > 1):
        warn(
            f"{full:,} of the {len(counts):,} links have {most} paths, and were likely cut there. "
            "DeepMIMO's Sionna converter keeps a link's first paths and not its strongest, which "
            "can cost over 20 dB; convert again with a higher deepmimo.consts.MAX_PATHS"
        )
