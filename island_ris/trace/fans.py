"""A fan: the links from one AP or surface to some sources, and all paths found for them so far."""

import hashlib
import math
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from island_ris import codec
from island_ris.arrays import Array
from island_ris.errors import warn
from island_ris.files.disk import make_folder, replacing
from island_ris.scenario.site import LINKS, Nodes
from island_ris.trace.sionna import SionnaScene
from island_ris.trace.tables import COLUMNS, Ends, power

_MOST_SOURCES = 100  # a ray itself costs as much as some 25 receivers, so more would save little
_LENGTH, _FOUND_AT = len(COLUMNS), len(COLUMNS) + 1  # the latter: the rays shot when it was found
# Two calls give one path within 0.01°, and in Munich no others came within 0.3°. Sionna also gives
# one course with two gains, where two wedges share an edge; those count as two, as they do for it.
_SAME_DB, _SAME_RAD, _SAME_M = 0.1, math.radians(0.2), 0.05
_CHECK_BYTES = 32


class Fan:
    """Each call misses some paths, even strong ones, so a fan keeps those of all its calls.

    It is saved after each, in a file that is named by all that decides its paths.
    """

    def __init__(
        self, scene: SionnaScene, target: Array, sources: Mapping[Ends, Array], folder: Path
    ) -> None:
        self._scene, self._target = scene, target
        self._sources = np.array(list(sources.values()))
        request = codec.encode([scene.identity, self._target, self._sources])
        self.file = folder / f"{hashlib.sha256(request).hexdigest()[:20]}.fan"
        self.rays = self.calls = 0
        self.paths = {ends: np.empty((0, _FOUND_AT + 1)) for ends in sources}
        if self.file.is_file():
            self._restore()

    def add(self, rays: int) -> None:
        """Shoot more rays, and save the paths that are new."""
        found = self._scene.shoot(self._target, self._sources, rays, seed=self.calls)
        self.rays, self.calls = self.rays + rays, self.calls + 1
        for (ends, known), paths in zip(self.paths.items(), found, strict=True):
            new = paths[KDTree(_marks(known)).query(_marks(paths), p=np.inf)[0] > 1]
            self.paths[ends] = np.vstack([known, np.insert(new, _FOUND_AT, self.rays, axis=1)])
        state = codec.encode([self.rays, self.calls, list(self.paths.values())])
        make_folder(self.file)
        with replacing(self.file) as temporary:
            temporary.write_bytes(hashlib.sha256(state).digest() + state)

    def growth_db(self, link: str) -> list[float]:
        """Return what the later half of the rays added to each link of a kind that has a path."""
        own = [paths for ends, paths in self.paths.items() if ends.link == link and len(paths)]
        powers = [(power(each), power(each[each[:, _FOUND_AT] <= self.rays / 2])) for each in own]
        return [10 * math.log10(now / before) if before else math.inf for now, before in powers]

    def _restore(self) -> None:
        try:
            saved = self.file.read_bytes()
        except OSError:
            saved = b""
        check, state = saved[:_CHECK_BYTES], saved[_CHECK_BYTES:]
        if hashlib.sha256(state).digest() != check:
            warn(f"{self.file}: is damaged or unreadable, so its links are traced again")
            return
        self.rays, self.calls, paths = codec.decode(state)
        self.paths = dict(zip(self.paths, paths, strict=True))


def fans_of(scene: SionnaScene, nodes: Mapping[str, Nodes], folder: Path) -> Iterator[Fan]:
    """Yield fans that hold each link of the site once, with what `folder` has saved of them."""
    for kind in "ap", "surface":
        for label, target in zip(nodes[kind].label, nodes[kind].position, strict=True):
            sources = [
                (Ends(link, int(source), int(label)), position)
                for link, (first, second) in LINKS.items()
                if second == kind
                for source, position in zip(nodes[first].label, nodes[first].position, strict=True)
            ]
            count = math.ceil(len(sources) / _MOST_SOURCES)
            for start in range(count):
                yield Fan(scene, target, dict(sources[start::count]), folder)


def _marks(paths: Array) -> Array:
    """Return coordinates in none of which two findings of one path differ by more than 1."""
    azimuth, zenith = np.radians(paths[:, [1, 3]]), np.radians(paths[:, [2, 4]])
    axes = np.sin(zenith) * np.cos(azimuth), np.sin(zenith) * np.sin(azimuth), np.cos(zenith)
    directions = np.hstack(axes) / _SAME_RAD
    return np.column_stack([paths[:, 0] / _SAME_DB, directions, paths[:, _LENGTH] / _SAME_M])
