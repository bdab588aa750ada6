"""The command that writes a site's tables."""

import os
from argparse import Namespace
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from island_ris.cli import status
from island_ris.cli.flags.trace import ROUTES
from island_ris.cli.progress import Bar
from island_ris.errors import InputError
from island_ris.files.disk import make_folder, remove_partial, require_writable
from island_ris.files.locks import exclusive
from island_ris.files.reading import reading
from island_ris.files.tables.nodes import read_nodes
from island_ris.islands.signals import STOPPED, StopRequest
from island_ris.scenario.site import Nodes
from island_ris.trace.deepmimo import load_pairs
from island_ris.trace.extras import in_a_line
from island_ris.trace.fans import Fan, fans_of
from island_ris.trace.outlines import outlines_around, write_outlines
from island_ris.trace.pairs import export
from island_ris.trace.settling import Settling
from island_ris.trace.sionna import SionnaScene
from island_ris.trace.tables import write_paths

_RAYS = "{percentage:3.0f}% of the rays |{bar:20}| {elapsed} so far, at most {remaining} left"
_PAIRS = "{percentage:3.0f}% of the scenario |{bar:20}| {elapsed} so far, {remaining} left"


def trace(given: Namespace) -> int:
    """Take the route that the arguments name."""
    for route, defaults in ROUTES.items():
        for name, default in defaults.items():
            if getattr(given, name) is None:
                setattr(given, name, default)
            elif route != given.tracer:
                raise InputError(f"--{name.replace('_', '-')} is a flag of `trace {route}` only")
    if os.path.realpath(given.paths) in map(os.path.realpath, (given.nodes, given.scene)):
        raise InputError(f"{given.paths}: is given twice; the paths need a file of their own")
    for file in [given.paths] if given.tracer == "sionna" else [given.nodes, given.paths]:
        require_writable(file, replace=given.overwrite)
        make_folder(file)
    with exclusive(given.paths):
        return _sionna(given) if given.tracer == "sionna" else _deepmimo(given)


def _deepmimo(given: Namespace) -> int:
    if not given.aps:
        raise InputError("say which transmitters are APs, and where they look, as in --aps 0:90")
    numbers = [number for number, _ in (*given.aps, *given.surfaces)]
    if twice := [number for number in numbers if numbers.count(number) > 1]:
        raise InputError(f"transmitter {twice[0]} is named twice in --aps and --surfaces")
    pairs, roles = load_pairs(given.scene), (dict(given.aps), dict(given.surfaces))
    options, bar = (given.every, given.angle, given.keep), Bar(_PAIRS, len(pairs), 0)
    print(export(pairs, given.nodes, given.paths, *roles, *options, progress=bar.show))
    print(f"Wrote {given.nodes}")
    return status.DONE


def _sionna(given: Namespace) -> int:
    with reading(given.nodes, "a table of nodes"):
        nodes = read_nodes(given.nodes)
    folder = given.paths.with_name(f"{given.paths.name}.rays")
    require_writable(folder / "a.fan")
    remove_partial(folder, "*", ".fan")
    fans = list(fans_of(scene := SionnaScene(given.scene, given.ghz), nodes, folder))
    _export_buildings(scene, nodes, given.paths.with_name(f"{given.paths.stem}.buildings.csv"))
    _say_what_is_saved(fans, folder)
    settling = Settling(given.settle_db, given.rays)
    if not _settle(settling, fans):
        status.say(f"Stopped, with all work saved in {folder}. Repeat the command to continue")
        return STOPPED
    links = {ends: paths for fan in fans for ends, paths in fan.paths.items()}
    written = write_paths(given.paths, links, given.keep, decimals=1)
    print(*settling.report(fans), written, sep="\n")
    print(f"{folder} keeps the work, for more rays or another --keep; you may delete it")
    return status.DONE


def _export_buildings(scene: SionnaScene, nodes: Mapping[str, Nodes], file: Path) -> None:
    """Not even --overwrite replaces the file, which no argument names and a user may edit."""
    if os.path.lexists(file):
        status.say(f"Keeping {file}; delete it to have the buildings exported again")
        return
    places = np.vstack([each.position for each in nodes.values()])
    try:
        outlines = outlines_around(places, scene.heights_at)
    except Exception as error:  # whatever the renderer raises: the paths need no outlines
        status.say(f"Cannot export the buildings, and tracing goes on: {in_a_line(error)}")
        return
    if outlines:
        write_outlines(file, outlines)
        status.say(f"Wrote {file}: {len(outlines):,} outlines, for a study's setting `buildings`")
    else:
        status.say("Found no buildings around the nodes, so there are no outlines to write")


def _say_what_is_saved(fans: Sequence[Fan], folder: Path) -> None:
    status.say(f"Tracing {sum(len(fan.paths) for fan in fans):,} links in {len(fans)} groups")
    if rays := sum(fan.rays for fan in fans):
        status.say(f"Continuing after {rays:,} rays, from {folder}")
    if others := set(folder.glob("*.fan")) - {fan.file for fan in fans}:
        status.say(f"Not using {len(others)} saved groups of another scene, carrier or nodes")


def _settle(settling: Settling, fans: Sequence[Fan]) -> bool:
    """Trace behind a bar, and tell whether it came to its end before a signal did."""
    left = {fan: settling.rays_left(fan) for fan in fans}
    total, stop = len(fans) * settling.most_rays, StopRequest()
    bar = Bar(_RAYS, total, total - sum(left.values()))
    stop.listen()
    try:
        for fan in settling.trace(fans):
            left[fan] = settling.rays_left(fan)
            bar.show(total - sum(left.values()))
            if stop():
                break
    finally:
        stop.restore()
    return not any(left.values())
