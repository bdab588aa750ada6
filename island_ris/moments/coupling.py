"""W = UᴴΦV, how the surface turns the senders' directions V into those of the paths, U."""

import numpy as np

from island_ris.arrays import Array, right_adjoint, times
from island_ris.channel.layout import Layout, PlanarLayout, Pullback
from island_ris.precision import Precision, as_complex, as_real


class Coupling:
    """Maps v to [Re W, Im W], side by side, for directions (N, r) and (N, s) of `subspaces.Side`.

    Each part is Re Σ_n c_n conj(U_n)ᵀ V_n, with c = v or −jv, which is a real product. On a planar
    array, the mirror image of element n has the conjugate of that matrix. So it passes its conj(c)
    to n, and half of the elements do the work of all. W has a run of columns for each face.
    """

    def __init__(self, layout: Layout, paths: Array, incident: Array, precision: Precision) -> None:
        self._elements = elements = layout.elements
        self._mirrored = elements // 2 if isinstance(layout, PlanarLayout) else 0
        kept = elements - self._mirrored
        self._paths = precision(paths[:kept].T + 0j)[:, None]
        self._incident = as_real(precision(incident[:kept].T.conj() + 0j))
        self._paths_conjugate = self._paths.conj()
        self._incident_columns = right_adjoint(self._incident)
        self._turns = precision(np.array([1, -1j])[:, None, None])
        self.footprint = 2 * self._paths.nbytes

    def __call__(self, v: Array) -> tuple[Array, Pullback]:
        """Return the parts, (I, F, N) -> (I, r, 2Fs), and the pullback to v."""
        mirrored, kept = self._mirrored, self._elements - self._mirrored
        c = (self._turns * v[:, None]).reshape(len(v), -1, self._elements)  # v and −jv
        c[..., :mirrored] += c[..., : kept - 1 : -1].conj()  # c_n + conj(c_{N−1−n})
        parts = times(as_real(c[:, None, :, :kept] * self._paths_conjugate), self._incident_columns)

        def pullback(d_parts: Array) -> Array:
            # d_c_n = U_n d_part V_nᴴ, and the mirror image gets its conjugate.
            d_products = as_complex(times(d_parts.reshape(parts.shape), self._incident))
            d_products *= self._paths
            d_c = d_products.sum(axis=1)
            d_c = np.concatenate([d_c, d_c[..., :mirrored][..., ::-1].conj()], axis=-1)
            d_v: Array = d_c[:, : v.shape[1]] + 1j * d_c[:, v.shape[1] :]
            return d_v

        return parts.reshape(*parts.shape[:2], -1), pullback


def side_by_side(matrices: Array) -> Array:
    """Return [Re W, Im W]."""
    return np.concatenate([matrices.real, matrices.imag], axis=-1)


def times_j(parts: Array) -> Array:
    """Return the parts of jW, from those of W."""
    width = parts.shape[-1] // 2
    return np.concatenate([-parts[..., width:], parts[..., :width]], axis=-1)


def joined(parts: Array) -> Array:
    """Undo `side_by_side`."""
    width = parts.shape[-1] // 2
    matrices: Array = parts[..., :width] + 1j * parts[..., width:]
    return matrices
