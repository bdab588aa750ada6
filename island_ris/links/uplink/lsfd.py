"""Large-scale fading decoding: the weights of the APs that give each user its highest SINR.

The SINR is |wᴴs|² / wᴴDw, which w = D⁻¹s maximises. Since w is at its optimum, a gradient needs
no derivative of this solve. D is diagonal but for a few parts of low rank, and is never formed:

    wᴴDw = Σ_m variance_m |w_m|² + Σ_parts (Xw)ᴴ G (Xw)
"""

from collections.abc import Iterator

import numpy as np

from island_ris.arrays import Array, ratio
from island_ris.links.maximum_ratio.disturbance import Disturbance
from island_ris.precision import like


def lsfd_weights(terms: Disturbance, *, real: bool) -> Array:
    """Return the best w, (I, K, M), or the best `real` one. An AP that hears nothing gets 0."""
    # Scaling each AP by its deviation makes the diagonal I, and keeps the solve well conditioned.
    scale = ratio(1, np.sqrt(np.maximum(terms.variance, 0)))
    solution = (terms.estimates.signal * scale)[..., None]
    if parts := list(_low_rank_parts(terms, real)):
        x = np.concatenate([rows for rows, _ in parts], axis=2)
        scale = scale.astype(x.real.dtype, copy=False)
        x *= scale[:, :, None]
        gx, start = np.empty(x.shape, np.result_type(x, *(gram for _, gram in parts))), 0
        for _, gram in parts:
            rows = slice(start, start := start + gram.shape[-1])
            np.matmul(gram, x[:, :, rows], out=gx[:, :, rows])
        xh, (rank, aps) = x.conj().mT, x.shape[2:]
        if rank < aps:  # Woodbury: (I + XᴴGX)⁻¹ = I − Xᴴ (I + GXXᴴ)⁻¹ GX
            core = gx @ xh + np.eye(rank, dtype=scale.dtype)
            solution = solution - xh @ np.linalg.solve(core, gx @ solution)
        else:
            solution = np.linalg.solve(xh @ gx + np.eye(aps, dtype=scale.dtype), solution)
    weights: Array = solution[..., 0] * scale
    return ratio(weights, abs(weights).max(axis=2, keepdims=True))


def _low_rank_parts(terms: Disturbance, real: bool) -> Iterator[tuple[Array, Array]]:
    """Yield X, (I, K, n, M), and G, (I, K, n, n), for T4 and for each surface's T2 − T5."""
    estimates, pilots, aps = terms.estimates, terms.pilots, terms.variance.shape[2]
    if (others := pilots.other_indices).size:
        powers = terms.contaminators[:, np.arange(len(others))[:, None], others]
        diagonal = powers[..., None] * np.eye(others.shape[1], dtype=powers.dtype)
        yield like(estimates.leakage_by_ap(others), powers), diagonal
    for gains, surface in zip(estimates.path_gains, terms.surfaces, strict=True):
        for form in (each.quadratic_form() for each in surface.moments if each.quadratic_form):
            rows = like(gains * form.scale, form.mixing)[:, :, None] * form.mixing.T
            rows = rows if rows.shape[3] == aps else rows[..., :aps] + rows[..., aps:]
            yield rows, (form.grams.real if real else form.grams)[:, pilots.index]
