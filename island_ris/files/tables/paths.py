"""The table of a traced site's paths."""

import hashlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from island_ris.arrays import Array
from island_ris.files.tables.labels import words
from island_ris.files.tables.nodes import DEGREES_IN, angle_unit, spelt_kinds, unit_of
from island_ris.files.tables.sheets import Chunk, Sheet
from island_ris.scenario.bearings import Angles, require_conventions
from island_ris.scenario.site import LINKS, Nodes, Paths

MAX_PATHS = 5_000_000  # reading them takes about 1 GB, and holding them 240 MB on each rank
_MOST_BYTES = 2**30  # over 200 for each of those rows
_SLACK_DEG = 0.01  # by which a rounded π may pass 180°

_ENDS = ("source", "target")
_ANGLES = [f"{end} {angle}" for end in _ENDS for angle in ("azimuth", "elevation")]
_COLUMNS = {name: [name] for name in ("link", *_ENDS)} | {"gain": ["gain", "gain_db"]}
for _end in _ENDS:
    _COLUMNS[f"{_end} azimuth"] = [f"{_end}_azimuth_deg"]
    _COLUMNS[f"{_end} elevation"] = [f"{_end}_elevation_deg", f"{_end}_zenith_deg"]


def _name(heading: str) -> str | None:
    spelt = " ".join(words(heading)).replace("zenith", "elevation")
    if spelt in ("gain db", "gain linear"):
        return "gain"
    bare = spelt.removesuffix(unit_of(heading)).strip()
    return bare if bare in _ANGLES else spelt if spelt in _COLUMNS else None


_SHEET = Sheet(_name, _COLUMNS, MAX_PATHS, _MOST_BYTES)


def read_paths(source: Any, nodes: Mapping[str, Nodes]) -> tuple[dict[str, Paths], str, str]:
    """Return the paths of each link from a file or a DataFrame, a digest, and how it was read.

    The digest is of the numbers as they are written, since machines round 10^x differently.
    """
    digest, parts = hashlib.sha256(), {link: list[tuple[Array, ...]]() for link in LINKS}
    for block in _SHEET.blocks(source):
        link = block.choices("link", list(LINKS), spelt_kinds)
        labels = [block.indices(end) for end in _ENDS]
        written = {name: block.numbers(name) for name in ("gain", *_ANGLES)}
        digest.update((np.column_stack([link, *labels, *written.values()]) + 0.0).tobytes())
        pair, gain = _pairs(block, link, labels, nodes), _gains(block, written["gain"])
        angles = np.column_stack([_degrees(block, name, written[name]) for name in _ANGLES])
        for number, kept in enumerate(parts.values()):
            own = (link == number) & (gain > 0)
            kept.append((pair[own], gain[own], angles[own].reshape(-1, 2, 2), block.rows[own]))
    headings = [block.headings[name] for name in _ANGLES]
    forms = [(_is_zenith(each), DEGREES_IN[unit_of(each)] == 1) for each in headings]
    digest.update(repr((_in_decibels(block), forms)).encode())

    paths, rows = {}, {}
    for name in LINKS:
        pair, gain, angles, numbers = map(np.concatenate, zip(*parts.pop(name), strict=True))
        order = pair.argsort(kind="stable")
        paths[name], rows[name] = Paths(pair[order], gain[order], angles[order]), numbers[order]
    columns = [Angles(h, *form) for h, form in zip(headings, forms, strict=True)]
    require_conventions(nodes, paths, rows, columns)
    counted = ", ".join(f"{len(each.gain):,} {link}" for link, each in paths.items())
    angle = " and ".join(sorted({*map(angle_unit, headings)}))
    units = f"gains {'in dB' if _in_decibels(block) else 'linear'}, angles in {angle}"
    how = block.account(f"rows are paths, with a gain above 0 in {counted}", units)
    return paths, digest.hexdigest()[:16], how


def _pairs(block: Chunk, link: Array, labels: list[Array], nodes: Mapping[str, Nodes]) -> Array:
    """Return `Paths.pair` of each row."""
    pair = np.zeros(len(link), int)
    for number, kinds in enumerate(LINKS.values()):
        own = link == number
        for end, kind, label in zip(_ENDS, kinds, labels, strict=True):
            known = nodes[kind].label
            block.require(end, ~own | np.isin(label, known), _one_of(kind, known))
            pair[own] = pair[own] * len(known) + known.searchsorted(label[own])
    return pair


def _one_of(kind: str, known: Array) -> str:
    if not len(known):
        return f"no such link, as the table of nodes has no {kind}"
    span = f"{known[0]} to {known[-1]}" if len(known) > 1 else f"only {known[0]}"
    gaps = ", with gaps" * int(known[-1] - known[0] >= len(known))
    return f"the index of one {kind} in the table of nodes, which has {span}{gaps}"


def _in_decibels(block: Chunk) -> bool:
    return "db" in words(block.headings["gain"])


def _is_zenith(heading: str) -> bool:
    return "zenith" in words(heading)


def _gains(block: Chunk, values: Array) -> Array:
    block.require("gain", ~np.isnan(values), "a number; leave out the rows that hold no path")
    if not _in_decibels(block):
        block.require("gain", values >= 0, "a gain from 0 to 1; for dB, head the column gain_db")
        block.require("gain", values <= 1, "a power gain of at most 1, as no path amplifies")
        return values
    block.require(
        "gain", values <= 0, "a gain of at most 0 dB, and neither a path loss nor a linear gain"
    )
    return 10 ** (values / 10)


def _degrees(block: Chunk, name: str, values: Array) -> Array:
    """Return a column's azimuths or elevations in degrees."""
    heading = block.headings[name]
    angle, end = values * DEGREES_IN[unit_of(heading)], name.split()[0]
    block.require(name, ~np.isnan(angle), "a number")
    if "azimuth" in name:
        limit, expected = 360, "an azimuth of −360° to 360°"
    elif _is_zenith(heading):
        limit, angle = 90, 90 - angle
        expected = f"a zenith angle of 0° to 180°; for elevations, head it {end}_elevation_deg"
    else:
        limit = 90
        expected = f"an elevation of −90° to 90°; for zenith angles, head it {end}_zenith_deg"
    block.require(name, abs(angle) <= limit + _SLACK_DEG, expected)
    return angle
