"""Large-scale fading decoding: the weights of the APs that give each user its highest SINR.

The SINR is |wᴴs|² / wᴴDw, which w = D⁻¹s maximises. Since w is at its optimum, a gradient needs
no derivative of this solve.
"""

from collections.abc import Sequence

import numpy as np

from island_ris.arrays import Array, ratio


def best_weights(signal: Array, variance: Array, parts: Sequence[tuple[Array, Array]]) -> Array:
    """Return w, (I, K, M), for wᴴDw = Σ_m variance_m |w_m|² + Σ_parts (Xw)ᴴ G (Xw).

    Each part is X, (I, K, n, M), and G, (I, K, n, n). An AP that does not hear a user gets 0.
    """
    scale = ratio(1, np.sqrt(np.maximum(variance, 0)))
    target = (signal * scale)[..., None]
    if parts:
        stacked = np.concatenate([x for x, _ in parts], axis=2)
        scale = scale.astype(stacked.real.dtype, copy=False)
        stacked *= scale[:, :, None]
        kind = np.result_type(stacked, *(g for _, g in parts))
        turned, start = np.empty(stacked.shape, kind), 0
        for _, gram in parts:
            rows = slice(start, start := start + gram.shape[-1])
            np.matmul(gram, stacked[:, :, rows], out=turned[:, :, rows])
        columns, (rank, aps) = stacked.conj().mT, stacked.shape[2:]
        if rank < aps:  # Woodbury's identity
            core = turned @ columns + np.eye(rank, dtype=scale.dtype)
            target = target - columns @ np.linalg.solve(core, turned @ target)
        else:
            target = np.linalg.solve(columns @ turned + np.eye(aps, dtype=scale.dtype), target)
    weights: Array = target[..., 0] * scale
    return ratio(weights, abs(weights).max(axis=2, keepdims=True))
