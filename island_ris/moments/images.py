"""The senders' matrices as the APs see them through the surface."""

import numpy as np

from island_ris.arrays import Array, adjoint, right_adjoint, times
from island_ris.channel.layout import Pullback
from island_ris.moments.coupling import Coupling, joined, side_by_side
from island_ris.moments.subspaces import Projection
from island_ris.precision import Precision, as_complex, as_real


class Images:
    """Maps v to the *image* of each projected matrix X_i: Y_i = W X_i Wᴴ, with W = UᴴΦV.

    That is Φ Z_i Φᴴ in the paths' few directions U, or if `pooled` each pilot's sum.

    Where the projection and the weights are `real`, Re Y + Im Y stands in for Y. It holds the same
    numbers, one part being symmetric and the other antisymmetric. For real symmetric A it gives
    the same ⟨A Y, Y′ A⟩ = tr(A Y A Y′), of which the terms are made, at a quarter of the cost.
    """

    def __init__(self, of: Projection, precision: Precision, *, real: bool, pooled: bool) -> None:
        spaces, r, s = of.spaces, of.basis.shape[1], of.incident.shape[1]
        directions = spaces.paths.directions(r), spaces.incident.directions(s)
        self._coupling = Coupling(spaces.reflector.layout, *directions, precision)
        before, members = spaces.reflector.before, spaces.reflector.senders.members
        # X_i lies on the diagonal, at the columns of its face in W.
        matrices = np.einsum("fk,gk,kab->kfagb", before, before, of.incident)
        matrices = matrices.reshape(len(matrices), len(before) * s, -1) + (0 if real else 0j)
        self._matrices = precision(np.tensordot(members, matrices, 1) if pooled else matrices)
        self.footprint = len(before) * self._coupling.footprint
        self._packed = not np.iscomplexobj(matrices)

    def __call__(self, v: Array) -> tuple[Array, Pullback]:
        """Return the images, (I, F, N) -> (i, I, r, r), and the pullback to v."""
        parts, pull_parts = self._coupling(v)
        left = right = joined(parts)  # W
        if self._packed:
            # Re Y + Im Y = Re(W X ((1 + j) W)ᴴ), a real product over the parts side by side.
            left, right = parts, side_by_side((1 + 1j) * right)
        half = left.reshape(-1, self._matrices.shape[1]) @ self._matrices
        half = half.reshape(-1, *left.shape)  # W X_i

        def pullback(d_images: Array) -> Array:
            # d_W = Σ_i (d_Y_i + d_Y_iᴴ) W X_i
            d_own = (d_images @ half).sum(axis=0)
            if not self._packed:  # d_Y is Hermitian
                return pull_parts(side_by_side(2 * d_own))
            d_mirror = (d_images.mT @ half).sum(axis=0)
            d_coupling = (1 + 1j) * joined(d_own) + (1 - 1j) * joined(d_mirror)
            return pull_parts(side_by_side(d_coupling))

        return half @ right_adjoint(right), pullback


class LosTraces:
    """Maps v to b_iq = ⟨E_q, Y̅_i⟩. A LoS has the image u uᴴ, with u = W Vᴴz̄, so b = uᴴ E_q u."""

    def __init__(self, of: Projection, precision: Precision) -> None:
        self._before = precision(of.spaces.reflector.before)
        (_, r, _), s = of.basis.shape, of.incident.shape[1]
        self._rays = precision(of.los @ of.spaces.incident.directions(s).T + 0j)
        self._ap = precision(of.spaces.paths.directions(r).conj() + 0j)
        self._wide = precision(of.basis.reshape(-1, r).T + 0j)

    def __call__(self, v: Array) -> tuple[Array, Pullback]:
        """Return b, (I, F, N) -> (I, K, q), and the pullback to v."""
        u = times(self._before.T @ v * self._rays, self._ap)
        turned = as_real(times(u, self._wide)).reshape(*u.shape[:2], -1, 2 * u.shape[2])  # E_q u

        def pullback(d_b: Array) -> Array:
            d_u = as_complex(2 * d_b[:, :, None] @ turned)[:, :, 0]
            d_v: Array = self._before @ (times(d_u, adjoint(self._ap)) * self._rays.conj())
            return d_v

        return (turned @ as_real(u)[..., None])[..., 0], pullback
