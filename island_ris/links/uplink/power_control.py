"""The uplink's best powers for fixed phases."""

from collections.abc import Callable

import numpy as np

from island_ris.arrays import Array, ratio
from island_ris.links.uplink.couplings import Gains
from island_ris.objective.utility import Utility

GainsAt = Callable[[Array], Gains]

_SETTLED = 1e-11  # a smaller relative gain ends an iteration: well below the 1e-9 of "exact"
_MOST_ROUNDS = 100  # only bounds the time; the iterations settle long before
_LOWEST = 1e-20  # stands for a power of 0 among logarithms
_MUTED = 1e-9  # a smaller share is tried as exactly 0

# The weighted-MMSE iteration is cheap and slow to converge. It only has to find the right peak.
_WMMSE_STEPS, _TRIAL_STEPS = 1000, 150  # from full power, and after switching one user
_REFRESH_GROWTH = 1.4  # LSFD weights are dear, so they are refitted after ever longer runs of steps
_OFF = 0.05  # a user with a smaller share counts as switched off, and is tried at full power
_WORTH_A_CLIMB = 1e-7  # a switch that gains less has found the same peak again


def best_powers(gains: GainsAt, utility: Utility, start: Array | None = None) -> Array:
    """Return η, (K,). It is no worse than `start`, and users who do not count stay silent."""
    full = np.zeros(len(utility.weights))
    full[utility.counted] = 1
    if not full.any():
        return full
    starts = [] if start is None else [start * full]
    if utility.name == "proportional":  # for equal decoding weights, it is convex in log η
        return _climb(gains, utility, _best_of(gains, utility, full, *starts))
    if utility.name == "sum":
        return _sum(gains, utility, full, starts)
    return _max_min(gains, utility, full)


def _value(gains: GainsAt, utility: Utility, powers: Array) -> float:
    return float(utility.values(gains(powers).sinr(powers)[None])[0])


def _best_of(gains: GainsAt, utility: Utility, *candidates: Array) -> Array:
    return max(candidates, key=lambda powers: _value(gains, utility, powers))


def _max_min(gains: GainsAt, utility: Utility, powers: Array) -> Array:
    """Return the global optimum: balance the powers, fit the decoding weights to them, and repeat.

    The least disturbance over all weights is a standard interference function in Yates's sense, so
    the value at which these steps stop rising is the only one at which they can.
    """
    best = 0.0
    for _ in range(_MOST_ROUNDS):
        powers, value = _balance(gains(powers), utility, powers)
        if value <= best * (1 + _SETTLED):
            break
        best = value
    return powers


def _balance(gains: Gains, utility: Utility, powers: Array) -> tuple[Array, float]:
    """Bisect on the value that all can reach, whose powers follow from linear equations.

    SINR_k = γ_k reads η_k = γ_k (Σ_i coupling_ki η_i + noise_k), and is possible if 0 < η ≤ 1.
    """
    users = utility.counted
    weights, own = utility.weights[users], gains.signal[users]
    coupling = ratio(gains.interference[np.ix_(users, users)], own[:, None])
    noise, powers = ratio(gains.noise[users], own), powers.copy()
    low = utility.values(gains.sinr(powers)[None])[0]
    high = (utility.rates(ratio(1, noise + coupling.diagonal())) / weights).min()
    while low and high > low * (1 + _SETTLED / 10):
        middle = np.sqrt(low) * np.sqrt(high)
        sinr = np.expm1(middle * weights / utility.mbit_per_nat)
        needed = np.linalg.solve(np.eye(len(users)) - sinr[:, None] * coupling, sinr * noise)
        if needed.min() > 0 and needed.max() <= 1:
            low, powers[users] = middle, needed / needed.max()
        else:
            high = middle
    return powers, low


def _sum(gains: GainsAt, utility: Utility, full: Array, starts: list[Array]) -> Array:
    """Run the weighted-MMSE iteration from full power, then try switching each user on or off."""
    powers, done = full, 0
    while done < _WMMSE_STEPS:
        steps = max(1, int(done * (_REFRESH_GROWTH - 1)))
        powers, done = _wmmse(gains(powers), utility.weights, powers, steps), done + steps
    powers = _climb(gains, utility, _best_of(gains, utility, powers, *starts))
    for _ in range(len(full)):
        here = gains(powers)
        switched = np.where(np.eye(len(full)), (powers < _OFF) * full, powers)
        trials = _wmmse(here, utility.weights, switched, _TRIAL_STEPS)
        values = utility.values(here.sinr(np.vstack([powers, trials])))
        if values[1:].max() <= values[0] * (1 + _WORTH_A_CLIMB):
            break
        powers = _climb(gains, utility, trials[values[1:].argmax()])
    return powers


def _wmmse(gains: Gains, weights: Array, powers: Array, steps: int) -> Array:
    """Take steps of the iteration of Shi, Razaviyayn, Luo and He, from any number of starts.

    Each amplitude √η is multiplied by what it gains its own user, over what it costs all of them.
    """
    received = gains.interference + np.diag(gains.signal)
    for _ in range(steps):
        disturbance, wanted = gains.disturbance(powers), powers * gains.signal
        pull = weights * ratio(gains.signal, disturbance)
        price = (pull * ratio(powers, disturbance + wanted)) @ received
        powers = np.minimum(1, powers * ratio(pull, price) ** 2)
    return powers


def _climb(gains: GainsAt, utility: Utility, powers: Array) -> Array:
    """Return the local optimum above `powers`, by L-BFGS-B on their logarithms."""
    from scipy.optimize import minimize

    users, scale = utility.counted, _value(gains, utility, powers)
    if not scale:
        return powers

    def spread(logs: Array) -> Array:
        everyone = np.zeros(len(powers))
        everyone[users] = np.exp(logs)
        return everyone

    def cost(logs: Array) -> tuple[float, Array]:
        here = gains(eta := spread(logs))
        sinr = here.sinr(eta)
        value, d_sinr = utility.values_and_gradients(sinr[None])
        d_log = d_sinr[0] * sinr
        gradient = d_log - eta * (ratio(d_log, here.disturbance(eta)) @ here.interference)
        return -value[0] / scale, -gradient[users] / scale

    found = minimize(
        cost,
        np.log(np.maximum(powers[users], _LOWEST)),
        jac=True,
        method="L-BFGS-B",
        bounds=[(np.log(_LOWEST), 0)] * len(users),
        options={"ftol": _SETTLED, "gtol": 1e-9, "maxfun": 3 * _MOST_ROUNDS, "maxcor": 20},
    )
    best = spread(found.x)
    return _best_of(gains, utility, best * (best > _MUTED), best, powers)
