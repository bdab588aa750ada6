"""The preset `ngo` beside the model of its authors' scripts, written out here with none of ours.

Those are at https://github.com/hienquocngo/Cell-Free-Massive-MIMO-Versus-Small-Cells. Rates are in
bit/s/Hz before the pilots' share, as theirs are. The figure goes to ngo.png.
"""

import matplotlib.pyplot as plt
import numpy as np

import island_ris
from benchmarks.common import SEED, print_table, with_error
from island_ris.report.figures.style import PAGE_INCHES, STYLES, journal_style

DROPS, APS, USERS, PILOTS, DATA_SHARE = 400, 100, 40, 20, 0.9
NOISE_W, HATA_DB = 10 ** ((-203.975 + 10 * np.log10(20e6) + 9) / 10), 140.72
SNRS = {"uplink": 0.1 / NOISE_W, "downlink": 0.2 / NOISE_W}
CURVES = ("uplink", "full"), ("downlink", "full"), ("uplink", "optimised")


def gains(rng: np.random.Generator, height_km: float) -> np.ndarray:
    """Return β, (M, K), on a wrapped square of 1 km."""

    def apart(a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return np.linalg.norm((a[:, None] - b + 0.5) % 1 - 0.5, axis=2)

    aps, users = rng.random((APS, 2)), rng.random((USERS, 2))
    a, b = (
        np.linalg.cholesky(2 ** (-apart(x, x) / 0.1)) @ rng.normal(size=len(x))
        for x in (aps, users)
    )
    km = np.hypot(apart(aps, users), height_km)
    far = -35 * np.log10(km) + 8 * (a[:, None] + b) / np.sqrt(2)
    near = -15 * np.log10(0.05) - 20 * np.log10(km.clip(min=0.01))
    return 10 ** ((np.where(km > 0.05, far, near) - HATA_DB) / 10)


def rates(beta: np.ndarray, pilot: np.ndarray, link: str, power: str) -> np.ndarray:
    """Return each user's rate. Optimised powers are the uplink's exact max-min ones."""
    snr, shared = SNRS[link], pilot[:, None] == pilot
    gamma = PILOTS * snr * beta**2 / (PILOTS * snr * beta @ shared + 1)
    others = shared & ~np.eye(USERS, dtype=bool)
    if link == "downlink":
        weighted = gamma / np.sqrt(gamma.sum(axis=1, keepdims=True))
        leaked = (((weighted / beta).T @ beta) ** 2 * others).sum(axis=0)
        return np.log2(1 + weighted.sum(axis=0) ** 2 / (1 / snr + beta.sum(axis=0) + leaked))
    signal, noise = gamma.sum(axis=0) ** 2, gamma.sum(axis=0) / snr
    heard, eta = gamma.T @ beta + ((gamma / beta).T @ beta) ** 2 * others, np.ones(USERS)
    for _ in range(200 * (power == "optimised")):
        eta = (heard @ eta + noise) / signal
        eta /= eta.max()
    return np.log2(1 + eta * signal / (heard @ eta + noise))


def theirs(link: str, power: str, height_km: float = 0.0) -> np.ndarray:
    """Return all rates, (drops, K). With a height, distances are three-dimensional as ours are."""
    drops = [np.random.default_rng([SEED, drop]) for drop in range(DROPS)]
    return np.array(
        [rates(gains(r, height_km), r.integers(PILOTS, size=USERS), link, power) for r in drops]
    )


def ours(link: str, power: str) -> np.ndarray:
    settings = {"link": link, "power": power, "pilot_power_mw": 1000 * SNRS[link] * NOISE_W}
    results = island_ris.run_study("ngo", seed=SEED, realizations=DROPS, progress=False, **settings)
    return results.user_throughput.to_numpy().reshape(DROPS, USERS) / (20 * DATA_SHARE)


if __name__ == "__main__":
    rows = []
    with journal_style():
        figure, panels = plt.subplots(
            1, 3, sharey=True, figsize=(PAGE_INCHES, 2.2), layout="constrained"
        )
        for axes, (link, power) in zip(panels, CURVES, strict=True):
            found = ours(link, power), theirs(link, power), theirs(link, power, (15 - 1.65) / 1000)
            rows.append([link, power, *(with_error(each.mean(axis=1), 3) for each in found)])
            rows[-1] += [f"{np.percentile(each, 5):.3f}" for each in found[:2]]
            names = {"The preset ngo": "ide", "Their scripts' model": "memetic"}
            for each, (name, look) in zip(found, names.items(), strict=False):
                dashes = (0, () if look == "ide" else (3, 2))
                axes.ecdf(each.ravel(), color=STYLES[look].colour, linestyle=dashes, label=name)
            title = f"{link.title()}, {'full power' if power == 'full' else 'max-min'}"
            axes.set(
                title=title,
                xlabel="Rate of a user (bit/s/Hz)",
                xlim=(0, np.percentile(found[0], 99.5)),
            )
        panels[0].set_ylabel("CDF")
        panels[0].legend(loc="lower right")
        figure.savefig("ngo.png", dpi=200)
    means = ["Mean: ours", "Theirs", "Theirs, with heights"]
    print_table(["Link", "Power", *means, "95%-likely: ours", "Theirs"], rows)
