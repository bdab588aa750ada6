"""Small networks with interference, users behind the surfaces, clusters and watts."""

import numpy as np

from island_ris import ChannelStatistics
from tests.networks import any_network, planar_network

KINDS = {
    "interference": {},
    "active": {"surface_type": "active", "amplifier_gain_db": 12, "surface_power_mw": 0.02},
    "splitting": {"surface_type": "star"},
    "coupled": {"surface_type": "star", "star_mode": "coupled"},
    "switching": {"surface_type": "star", "star_mode": "switching"},
}
WINDOW = {  # settings of hotspot. The last user is behind the surface
    "aps": 4,
    "elements": 24,
    "pilot_length": 2,
    "two_sided": "true",
    "surfaces": "[{position = [15, 15], facing_deg = 0}]",
    "user_positions": [[25, 10], [30, 25], [8, 12]],
}


def noisy_network(shape="dense", seed=0):
    """Two surfaces, whose noise takes a good part of the rates. `mixed` has planar links only."""
    rng = np.random.default_rng(seed)
    if shape in ("dense", "scalar"):
        arrays = any_network(
            rng, elements=4, antennas=1 + (shape == "dense"), sights=shape == "dense"
        )
        arrays |= {"noise_dbm": -40.0, "downlink_snr": 4.0}
        strength = 3.0
    else:
        arrays = planar_network(1 + (shape != "planar"), 2.0 * (shape != "planar"), columns=6)
        arrays |= {"noise_dbm": -92.0, "downlink_snr": 3e11}
        strength = arrays["uplink_snr"] * arrays["user_correlation"][..., 0, 0].real.mean()
    surfaces, aps, elements, _ = arrays["ap_correlation"].shape
    if shape in ("planar", "rician"):
        waves = np.exp(1j * rng.normal(size=(surfaces, 3, 2)) @ np.divmod(np.arange(elements), 6))
        roots = waves.mT
    else:
        roots = rng.normal(size=(surfaces, elements, 3, 2)) @ [1, 1j] / np.sqrt(2)
    noise = strength * (roots @ roots.conj().mT / 3 + 0.2 * np.eye(elements))
    serving = np.ones((aps, 4))
    serving[0, 1] = serving[2, 3] = 0
    behind = np.array([[0, 1, 0, 1], [0, 0, 1, 1]])
    return arrays | {"surface_noise": noise, "behind": behind, "serving": serving}


def noisy_statistics(shape="dense", seed=0):
    return ChannelStatistics(**noisy_network(shape, seed))


SHAPES = "dense", "scalar", "planar", "rician", "mixed"
