"""One call of Sionna RT: from a number of rays to the paths that they find."""

import hashlib
import re
from importlib import import_module
from pathlib import Path

import numpy as np
from scipy.constants import speed_of_light

from island_ris.arrays import Array
from island_ris.errors import InputError, shown, suggestion
from island_ris.trace.extras import in_a_line, tracer
from island_ris.typed import user_path

_SOLVER = {
    # Sionna's defaults have no diffraction, which leaves many links of a city with no path.
    "max_depth": 4,
    "diffraction": True,
    "refraction": False,
    # This is also the size of a table of hashes, in which paths that collide are lost. In Munich
    # the largest call tries some 2,000 paths for each receiver, and a million places take 260 MB.
    "max_num_paths_per_src": 4_000_000,
}


class SionnaScene:
    """A scene at one carrier, with isotropic, vertically polarised antennas."""

    def __init__(self, name: str, ghz: float) -> None:
        self._rt = rt = tracer("sionna.rt")
        own = {n: f for n, f in vars(rt.scene).items() if str(f).endswith(".xml") and n[0] != "_"}
        file = user_path(own.get(name, name))
        try:
            self._scene = rt.load_scene(str(file))
        except Exception as error:  # whatever its parsers raise
            if file.is_file():
                raise InputError(f"{file}: Sionna cannot load it: {in_a_line(error)}") from None
            hint = suggestion(name, own)
            raise InputError(f"{shown(name)} is no file, nor a scene of Sionna's; {hint}") from None
        try:
            self._scene.frequency = 1e9 * ghz
        except ValueError as error:
            raise InputError(f"{name} has no model at {ghz:g} GHz: {in_a_line(error)}") from None
        self._scene.tx_array = self._scene.rx_array = rt.PlanarArray(
            num_rows=1, num_cols=1, pattern="iso", polarization="V"
        )
        self._solver = rt.PathSolver()
        self.identity = repr((_digests(file, set()), ghz, _SOLVER, getattr(rt, "__version__", "")))
        """All that decides the paths between two places."""

    def heights_at(self, x: Array, y: Array) -> Array:
        """Return the z of what a ray from above meets first, or else the scene's least."""
        mi, shapes = import_module("mitsuba"), self._scene.mi_scene  # what Sionna is built on
        bottom, top = float(shapes.bbox().min[2]), float(shapes.bbox().max[2]) + 1
        if not bottom < top:  # the scene is empty
            return np.zeros(x.shape)
        starts = mi.Point3f(x.ravel(), y.ravel(), np.full(x.size, top))
        depth = np.array(shapes.ray_intersect(mi.Ray3f(starts, mi.Vector3f(0, 0, -1))).t, float)
        heights: Array = np.maximum(top - depth, bottom).reshape(x.shape)
        return heights

    def shoot(self, target: Array, sources: Array, rays: int, seed: int) -> list[Array]:
        """Return each source's paths: the table's `COLUMNS`, and then the length in metres.

        Paths are the same both ways, and Sionna's cost grows with its transmitters. So the target
        sends, and the angles of arrival are the source's.
        """
        rt, scene = self._rt, self._scene
        for name in [*scene.transmitters, *scene.receivers]:
            scene.remove(name)
        scene.add(rt.Transmitter("island-ris-target", target.tolist()))
        # A path's hash includes its receiver's number, so in a new order other paths collide.
        for number, source in enumerate(np.roll(sources, seed, axis=0)):
            scene.add(rt.Receiver(f"island-ris-source-{number}", source.tolist()))
        found = self._solver(scene, **_SOLVER, samples_per_src=rays, seed=seed)
        directions = found.phi_r, found.theta_r, found.phi_t, found.theta_t
        real, imaginary, valid, delay, *angles = (
            np.roll(np.array(each).astype(float).reshape(len(sources), -1), -seed, axis=0)
            for each in (*found.a, found.valid, found.tau, *directions)
        )
        gain = real**2 + imaginary**2
        there = (valid > 0) & (gain > 0)
        gain_db = 10 * np.log10(np.where(there, gain, 1))
        paths = np.dstack([gain_db, *np.degrees(angles), speed_of_light * delay])
        there &= np.isfinite(paths).all(axis=2)
        return [each[own] for each, own in zip(paths, there, strict=True)]


def _digests(file: Path, seen: set[Path]) -> list[str]:
    """Return the digests of a scene's file and of those that it names, such as its meshes."""
    try:
        if file.resolve() in seen or not file.is_file():
            return []
        seen.add(file.resolve())
        data = file.read_bytes()
    except (OSError, ValueError):  # a word in quotes need not be a file's name
        return []
    digests = [hashlib.sha256(data).hexdigest()]
    if file.suffix.lower() == ".xml":
        for _, word in re.findall(r"""=\s*(["'])(.*?)\1""", data.decode(errors="replace")):
            digests += _digests(file.parent / word, seen)
    return digests
