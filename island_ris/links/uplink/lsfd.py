"""Large-scale fading decoding: the weights of the APs that give each user its highest SINR.

The SINR is |wᴴs|² / wᴴDw, which w = D⁻¹s maximises. Since w is at its optimum, a gradient needs
no derivative of this solve. D is diagonal but for a few parts of low rank, and is never formed:

    wᴴDw = Σ_m variance_m |w_m|² + Σ_parts (Xw)ᴴ G (Xw)
"""

import numpy as np

from island_ris.arrays import Array, blocks, ratio
from island_ris.estimation.protocol import weighted
from island_ris.links.maximum_ratio.disturbance import Disturbance
from island_ris.precision import like

_BLOCK_BYTES = 2**22  # of users at a time: more save calls, and take fresh memory from the kernel


def lsfd_weights(terms: Disturbance, serving: Array | None, *, real: bool) -> Array:
    """Return the best w, (I, K, M), or the best `real` one. It is 0 off the cluster `serving`."""
    # Scaling each AP by its deviation makes the diagonal I, and keeps the solve well conditioned.
    scale = weighted(ratio(1, np.sqrt(np.maximum(terms.variance, 0))), serving)
    clusters = terms.estimates.clusters
    solution = clusters.gather((terms.estimates.signal * scale)[:, :, None]).mT
    if parts := list(terms.low_rank_parts(scale, real=real)):
        # A user's share of the memory: X, GX and Xᴴ, and its copy of G.
        each_user = sum(3 * rows[:, 0].nbytes + grams[:, 0].nbytes for rows, grams, _ in parts)
        solved = [
            _solve([(x[:, k], grams[:, own[k]]) for x, grams, own in parts], solution[:, k])
            for k in blocks(terms.senders.users, _BLOCK_BYTES // each_user)
        ]
        solution = terms.senders.padded(np.concatenate(solved, axis=1))
    weights: Array = clusters.spread(solution[..., 0]) * scale
    return ratio(weights, abs(weights).max(axis=2, keepdims=True))


def _solve(parts: list[tuple[Array, Array]], signal: Array) -> Array:
    """Return (I + Σ XᴴGX)⁻¹ s, from the X and G of each part."""
    x = np.concatenate([rows for rows, _ in parts], axis=2)
    signal, xh, (rank, aps) = like(signal, x.real), x.conj().mT, x.shape[2:]

    def times_g(right: Array) -> Array:
        """Multiply by the block-diagonal G, which has a block for each part."""
        product, start = np.empty(right.shape, np.result_type(right, *(g for _, g in parts))), 0
        for _, gram in parts:
            rows = slice(start, start := start + gram.shape[-1])
            np.matmul(gram, right[:, :, rows], out=product[:, :, rows])
        return product

    if rank >= aps:
        return np.linalg.solve(xh @ times_g(x) + np.eye(aps, dtype=x.real.dtype), signal)
    # Woodbury: (I + XᴴGX)⁻¹ s = s − Xᴴ (I + GXXᴴ)⁻¹ GXs
    small = times_g(x @ np.concatenate([xh, signal], axis=3))
    core = small[..., :rank] + np.eye(rank, dtype=x.real.dtype)
    solution: Array = signal - xh @ np.linalg.solve(core, small[..., rank:])
    return solution
