"""Networks of the wider model, as the arrays of a statistics file."""

import json

import numpy as np

from island_ris import generate_statistics
from tests.support import DATA

WIDER = json.loads((DATA / "wider/expected.json").read_text())
SCALARS = ("pilot_snr", "uplink_snr", "pilot_length", "coherence_length", "bandwidth_mhz")


def wider_case(name):
    with np.load(DATA / f"wider/{name}.npz") as file:
        return dict(file)


def any_network(rng, aps=3, users=4, elements=3, antennas=2, surfaces=2, sights=True):
    """Matrices with no structure, and every part about as strong as the others."""

    def vectors(*shape):
        return rng.normal(size=(*shape, 2)).view(complex)[..., 0] / np.sqrt(2 * shape[-1])

    def matrices(*shape):
        roots = vectors(*shape, 2)
        return roots @ roots.conj().mT

    arrays = {
        "direct_correlation": matrices(aps, users, antennas)
        * (rng.random((aps, users, 1, 1)) < 0.7),
        "ap_correlation": matrices(surfaces, aps, elements) / elements,
        "user_correlation": matrices(surfaces, users, elements),
        "antenna_correlation": matrices(surfaces, aps, antennas),
        "pilot": rng.integers(2, size=users),
        "weights": rng.uniform(0.5, 2, users),
        "axis_order": "numpy",
    } | dict(zip(SCALARS, (3.0, 5.0, 2, 50, 10.0), strict=True))
    rays = {
        "direct_los": vectors(aps, users, antennas),
        "ap_los": vectors(surfaces, aps, elements),
        "antenna_los": vectors(surfaces, aps, antennas),
        "user_los": vectors(surfaces, users, elements),
    }
    return arrays | (rays if sights else {})


def planar_network(antennas=1, rician=0.0, rows=4, columns=5, ris_gain_db=25, **settings):
    """Two strong planar surfaces. A link's plane wave has `rician` times its scattered power."""
    settings = {"aps": 5, "users": 4, "pilot_length": 2, "spacing_wavelengths": 0.4} | settings
    drops = [
        generate_statistics(
            "hotspot",
            seed,
            elements=rows * columns,
            columns=columns,
            ris_gain_db=ris_gain_db,
            **settings,
        )
        for seed in (1, 2)
    ]
    arrays = {name: getattr(drops[0], name) for name in ("beta", "pilot", *SCALARS)}
    for name in ("ap_correlation", "user_correlation"):
        arrays[name] = np.array([getattr(drop, name) for drop in drops])
    rng, (row, column) = np.random.default_rng(1), np.divmod(np.arange(rows * columns), columns)

    def waves(gains, *places):
        angles = sum(rng.normal(size=(*gains.shape, 1)) * place for place in places)
        return np.sqrt(gains)[..., None] * np.exp(1j * angles)

    if rician:
        for side in ("ap", "user"):
            gains = rician * arrays[f"{side}_correlation"][..., 0, 0].real
            arrays[f"{side}_los"] = waves(gains, row, column)
        arrays["antenna_los"] = waves(np.ones((2, drops[0].aps)), np.arange(antennas))
        arrays["direct_los"] = waves(rician * arrays["beta"], np.arange(antennas))
    return arrays | {"antennas": antennas, "axis_order": "numpy"}
