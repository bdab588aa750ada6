"""Small stand-ins for Sionna RT and DeepMIMO, with the habits that the real ones have."""

from pathlib import Path
from types import SimpleNamespace

import numpy as np

from tests.sites import made_up_site

PATHS, NODES = made_up_site()
_AXES = ["x_m", "y_m", "z_m"]
_LINKS = dict(list(PATHS.groupby(["link", "source", "target"])))
_AT = {tuple(node[_AXES]): node for _, node in NODES.iterrows()}


def between(sender, receiver):
    """Return each path's gain, and its azimuth and zenith at the sender and at the receiver."""
    if (tx := _AT.get(tuple(sender))) is not None and (rx := _AT.get(tuple(receiver))) is not None:
        for a, b, order in (tx, rx, [0, 1, 2, 3, 4]), (rx, tx, [0, 3, 4, 1, 2]):
            if (key := (f"{a.kind}-{b.kind}", a["index"], b["index"])) in _LINKS:
                paths = _LINKS[key].iloc[:, 3:].to_numpy()[:, order]
                return paths * [1, 1, -1, 1, -1] + [0, 0, 90, 0, 90]
    return np.empty((0, 5))


class Sionna:
    """Finds a link's n-th path from `needs[n]` rays on, and never gives quite the same numbers."""

    def __init__(self):
        self.needs, self.calls, self.between = [0, 0, 0, 0], [], between
        self.scene = SimpleNamespace(city="/sionna/city.xml")
        self.PlanarArray = dict
        self.Transmitter = lambda name, position: ("transmitters", name, position)
        self.Receiver = lambda name, position: ("receivers", name, position)
        self.PathSolver = lambda: self.solve

    def load_scene(self, file):
        if file != self.scene.city and "<scene" not in Path(file).read_text():
            raise RuntimeError("no root\n element")
        return _Scene()

    def solve(self, scene, samples_per_src, seed, **_):
        self.calls.append(samples_per_src)
        (sender,), rng = scene.transmitters.values(), np.random.default_rng(seed)
        arrays = np.zeros((6, len(scene.receivers), 1, len(self.needs)))
        for row, receiver in enumerate(scene.receivers.values()):
            for n, path in enumerate(self.between(sender, receiver)):
                if samples_per_src >= self.needs[n]:
                    angles = np.radians(path[1:] + rng.uniform(-0.004, 0.004, 4))
                    angles[::2] = (angles[::2] + np.pi) % (2 * np.pi) - np.pi
                    arrays[:, row, 0, n] = np.sqrt(path[0]), 1e-7, *angles
        a, *others = arrays
        named = dict(zip(("tau", "phi_t", "theta_t", "phi_r", "theta_r"), others, strict=True))
        return SimpleNamespace(a=(0.6 * a, -0.8 * a), valid=a > 0, **named)


MITSUBA = SimpleNamespace(Point3f=lambda *p: p, Vector3f=lambda *p: p, Ray3f=lambda *ray: ray)


def _from_above(ray):
    """A slanting house of 40 by 30 m with a yard of 10 by 10, on a slope that ends at x = 100."""
    (x, y, z), _ = ray
    along, across = abs(0.8 * x + 0.6 * y), abs(0.8 * y - 0.6 * x)
    house = (along < 20) & (across < 15) & (np.maximum(along, across) > 5)
    return SimpleNamespace(t=np.where(x < 100, z - 12 * house - 0.05 * y, np.inf))


class _Scene:
    def __init__(self):
        self.transmitters, self.receivers = {}, {}
        box = SimpleNamespace(min=[0, 0, -10], max=[0, 0, 20])
        self.mi_scene = SimpleNamespace(bbox=lambda: box, ray_intersect=_from_above)

    def add(self, node):
        getattr(self, node[0])[node[1]] = node[2]

    def remove(self, name):
        del (self.transmitters if name in self.transmitters else self.receivers)[name]

    def __setattr__(self, name, value):
        if name == "frequency" and value > 1e11:
            raise ValueError("concrete is not defined there")
        super().__setattr__(name, value)


SENDERS, USERS = (NODES[(NODES.kind == "user") == each][_AXES].to_numpy() for each in (False, True))
ARRAYS = "power", "aod_az", "aod_el", "aoa_az", "aoa_el"


def pair(number, receivers, width=25):
    """Return DeepMIMO's arrays from one of the three APs and two surfaces, weakest path first."""
    arrays = np.full((5, len(receivers), width), np.nan)
    for row, receiver in enumerate(receivers):
        paths = between(SENDERS[number], receiver)
        gain, *angles = paths[paths[:, 0].argsort()].T
        arrays[:, row, : len(gain)] = [10 * np.log10(gain), *angles]
    return SimpleNamespace(
        tx_pos=SENDERS[[number]],
        rx_pos=receivers,
        txrx={"tx_set_id": 0, "tx_idx": number},
        **dict(zip(ARRAYS, arrays, strict=True)),
    )


def unstored(number):
    """Return what DeepMIMO loads where it finds no files."""
    nothing = dict.fromkeys(("tx_pos", "rx_pos", *ARRAYS))
    return SimpleNamespace(**nothing, txrx={"tx_set_id": 0, "tx_idx": number})


class DeepMIMO:
    """Loads the paths between transmitters only on request, and asks before it downloads."""

    MacroDataset = SimpleNamespace

    def __init__(self):
        self.among = [pair(number, SENDERS) for number in range(5)]
        self.to_users = [pair(number, np.vstack([USERS, [0, 0, 1]])) for number in range(5)]

    def load(self, name, rx_sets="rx_only", **_):
        print("Loading TXRX PAIR")
        if name.endswith(".npz"):
            np.load(name, allow_pickle=True)["power"]
        elif name != "site":
            input()
        return SimpleNamespace(datasets=self.among * (rx_sets == "all") + self.to_users)


def assert_is_the_site(file, paths=PATHS, within=0.06):
    """Compare a written table with the made-up site's paths."""
    found = np.genfromtxt(file, delimiter=",", names=True, dtype=None, encoding="utf-8").tolist()
    truth = paths.sort_values(["link", "source", "target", "gain"], ascending=[1, 1, 1, 0])
    assert [row[:3] for row in found] == list(truth.iloc[:, :3].itertuples(False, None))
    numbers = truth.iloc[:, 3:].to_numpy() * [1, 1, -1, 1, -1] + [0, 0, 90, 0, 90]
    numbers[:, 0] = 10 * np.log10(numbers[:, 0])
    assert abs(([row[3:] for row in found] - numbers + 180) % 360 - 180).max() < within
