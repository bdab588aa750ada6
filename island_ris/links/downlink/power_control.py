"""The downlink's best shares for fixed phases.

Each AP's amplitudes √s lie in a ball. Written as a length from 0 to 1 times a direction, they have
simple bounds, within which L-BFGS-B climbs. The APs' gains differ by many decades, so it climbs in
rounds, each of which first scales every AP by its curvature.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from island_ris.arrays import Array, ratio
from island_ris.links.downlink.amplitudes import AmplitudeSinrs
from island_ris.objective.utility import Utility

Score = Callable[[Array], tuple[float, Array]]
"""Takes the SINRs, and returns what to maximise, of order 1, with its gradient."""

_SETTLED = 1e-6  # the relative gain of a round that ends a climb; much less is slow to reach
_STEPS = 60  # of a round: more keep what L-BFGS has learnt, and fewer keep the scales fresh
_MOST_ROUNDS = 100  # only bounds the time; about ten are usual
# The sharpness of max-min doubles from round to round. A soft one is quick to climb, and a sharp
# one needs fewer rounds.
_SOFT, _SHARP = 3.0, 30.0
_TINY = 1e-12  # the least multiplier, so that it can grow again, and the least relative curvature


def best_shares(sinrs: AmplitudeSinrs, utility: Utility, starts: list[Array]) -> Array:
    """Return s, (K, M), no worse than any of `starts`. Users who do not count get nothing."""
    free = np.zeros(sinrs.gain.shape, bool)
    free[utility.counted] = sinrs.gain[utility.counted] > 0

    def value(amplitudes: Array) -> float:
        return float(utility.values(sinrs(amplitudes)[0][None])[0])

    tried = sorted((np.sqrt(start) * free for start in starts), key=value, reverse=True)
    if value(tried[0]):
        # The sum has a peak for each choice of users to switch off, so every start gets a climb.
        methods = {
            "sum": (_smooth, len(tried)),
            "proportional": (_smooth, 1),
            "max-min": (_max_min, 1),
        }
        method, count = methods[utility.name]
        tried += [method(sinrs, utility, start, free) for start in tried[:count]]
    shares: Array = max(tried, key=value) ** 2
    return shares


def _smooth(sinrs: AmplitudeSinrs, utility: Utility, amplitudes: Array, free: Array) -> Array:
    """Return the local optimum above `amplitudes`."""
    scale, reached = utility.values(sinrs(amplitudes)[0][None])[0] or 1.0, 1.0

    def score(sinr: Array) -> tuple[float, Array]:
        (value,), (d_sinr,) = utility.values_and_gradients(sinr[None])
        return value / scale, d_sinr / scale

    for _ in range(_MOST_ROUNDS):
        before, (amplitudes, reached) = reached, _climb(sinrs, score, amplitudes, free)
        if reached - before <= _SETTLED * reached:
            break
    return amplitudes


def _max_min(sinrs: AmplitudeSinrs, utility: Utility, amplitudes: Array, free: Array) -> Array:
    """Return the global optimum, by the method of exponential multipliers.

    Each √SINR is a linear function over a convex one, so the least of them has only one peak. With
    x_k = ln(r_k/ω_k) and multipliers λ that sum to 1, a round climbs

        −ln(Σ_k λ_k e^{−β x_k}) / β  ≥  min_k x_k

    and the sum's terms are the next λ. It ends when the two sides meet, for which β need not grow.
    """
    users, sharpness, reached = utility.counted, _SOFT, -np.inf
    multipliers = np.full(len(users), 1 / len(users))

    def terms(multipliers: Array, sharpness: float, sinr: Array) -> tuple[float, Array]:
        """Return the least x, and the terms of the sum beside it."""
        x = np.log(np.maximum(np.log1p(sinr[users]), np.finfo(float).tiny) / utility.weights[users])
        return x.min(), multipliers * np.exp(-sharpness * (x - x.min()))

    def score(multipliers: Array, sharpness: float, sinr: Array) -> tuple[float, Array]:
        (least, each), d_sinr = terms(multipliers, sharpness, sinr), np.zeros_like(sinr)
        d_sinr[users] = ratio(each / each.sum(), np.log1p(sinr[users]) * (1 + sinr[users]))
        return least - np.log(each.sum()) / sharpness, d_sinr

    for _ in range(_MOST_ROUNDS):
        climbed = _climb(sinrs, partial(score, multipliers, sharpness), amplitudes, free)
        before, (amplitudes, reached) = reached, climbed
        least, each = terms(multipliers, sharpness, sinrs(amplitudes)[0])
        if max(reached - least, abs(reached - before)) <= _SETTLED:
            break
        multipliers, sharpness = np.maximum(each / each.sum(), _TINY), min(2 * sharpness, _SHARP)
    return amplitudes


def _climb(
    sinrs: AmplitudeSinrs, score: Score, amplitudes: Array, free: Array
) -> tuple[Array, float]:
    """Run one round over the amplitudes that are `free`, and return them with their score."""
    from scipy.optimize import Bounds, minimize

    # Roughly, an AP scores pullᵀa − load ‖a‖², whose peak in the ball is at pull / curvature.
    sinr, pullback = sinrs(amplitudes)
    pull, load = sinrs.pull_and_load(amplitudes, d_sinr := score(sinr)[1])
    lengths, pulled = np.linalg.norm(amplitudes, axis=0), np.linalg.norm(pull, axis=0)
    curvature = np.maximum(2 * load, pulled)
    curvature += _TINY * curvature.max()
    scale, aps = np.sqrt(curvature), len(lengths)
    # A silent AP starts toward the users who would gain. A direction's own length only sets how
    # fast it turns; a tenth of that of the peak keeps a faint AP's from spinning.
    directions = np.where(lengths > 0, amplitudes, pullback(d_sinr).clip(min=0) * free)
    directions *= ratio(
        np.maximum(lengths, pulled / curvature / 10), np.linalg.norm(directions, axis=0)
    )

    def unpacked(x: Array) -> tuple[Array, Array, Array]:
        """Return each AP's length, its direction as a unit vector, and 1 over what it was."""
        directions = np.zeros(free.shape)
        directions[free] = x[aps:]
        inverse = ratio(1, np.linalg.norm(directions, axis=0))
        return x[:aps] / scale, directions * inverse, inverse

    def cost(x: Array) -> tuple[float, Array]:
        length, unit, inverse = unpacked(x)
        sinr, pullback = sinrs(length * unit)
        value, d_sinr = score(sinr)
        d_amplitudes = pullback(d_sinr)
        d_length = (d_amplitudes * unit).sum(axis=0)
        d_directions = (d_amplitudes - d_length * unit) * (length * inverse)
        return -value, -np.concatenate([d_length / scale, d_directions[free]])

    found = minimize(
        cost,
        np.concatenate([lengths * scale, (directions * scale)[free]]),
        jac=True,
        method="L-BFGS-B",
        bounds=Bounds(0, np.concatenate([scale, np.full(free.sum(), np.inf)])),
        options={"maxiter": _STEPS, "ftol": _SETTLED**2, "gtol": 0},
    )
    length, unit, _ = unpacked(found.x)
    return length * unit, -float(found.fun)
