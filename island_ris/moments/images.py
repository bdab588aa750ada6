"""The senders' matrices as the APs see them through the surface."""

from collections.abc import Callable
from functools import partial

import numpy as np

from island_ris.arrays import Array, adjoint, right_adjoint, times
from island_ris.channel.layout import Layout, PlanarLayout, Pullback, identity
from island_ris.moments.coupling import Coupling, joined, side_by_side, times_j
from island_ris.moments.reflector import Reflected, Reflector
from island_ris.moments.subspaces import Projection
from island_ris.precision import Precision, as_complex, as_real, mix

Stage = Callable[[Array], tuple[Array, Pullback]]
_FFT_FROM = 256  # elements, where two FFTs begin to cost less than a product with the matrix


class Images:
    """Maps v to each sender's *image* Y_i: Φ Z_i Φᴴ in the paths' few directions U.

    Without `guests`, it gives only the users'. If `pooled`, it gives each pilot's sum. Nobody needs
    that of the guests with no pilot, so their row takes what makes all rows add up to Σ_i η_i Y_i.

    Where the projection and the weights are `real`, Re Y + Im Y stands in for Y. It holds the same
    numbers, one part being symmetric and the other antisymmetric. For real symmetric A it gives
    the same ⟨A Y, Y′ A⟩ = tr(A Y A Y′), of which the terms are made, at a quarter of the cost.
    """

    def __init__(
        self, of: Projection, precision: Precision, *, real: bool, pooled: bool, guests: bool = True
    ) -> None:
        spaces, r, s = of.spaces, of.basis.shape[1], of.incident.shape[1]
        reflector, senders = spaces.reflector, spaces.reflector.senders
        paths, matrices = spaces.paths.directions(r), of.incident + (0 if real else 0j)
        coupling = Coupling(reflector.layout, paths, spaces.incident.directions(s), precision)
        self.footprint = coupling.footprint
        self._count = len(senders.members) if pooled else senders.users + guests * senders.guests

        self._parts: list[tuple[int, Array | slice, Stage]] = []
        for face, before in enumerate(reflector.before[:, : senders.users]):
            if len(rows := np.flatnonzero(before)):
                own = (
                    np.tensordot(senders.combining.members * before, matrices, 1)
                    if pooled
                    else matrices[rows]
                )
                stage = partial(_projected, coupling, precision(own))
                self._parts.append((face, slice(None) if pooled else rows, stage))
        if guests and senders.guests:
            sums, packed = np.eye(senders.guests), not np.iscomplexobj(matrices)
            if pooled:
                sums = senders.members[:, senders.users :].astype(float)
                sums[senders.pilot[-1]] = (senders.power - senders.piloted)[senders.users :]
            whole = _WholeImages(reflector, paths, sums, precision, packed=packed)
            self._parts.append((0, slice(None if pooled else senders.users, None), whole))

    def __call__(self, v: Array) -> tuple[Array, Pullback]:
        """Return the images, (I, F, N) -> (i, I, r, r), and the pullback to v."""
        if len(self._parts) == v.shape[1] == 1:
            return self._parts[0][2](v)
        found = [stage(v[:, face : face + 1]) for face, _, stage in self._parts]
        images = np.zeros((self._count, *found[0][0].shape[1:]), found[0][0].dtype)
        for (_, rows, _), (part, _) in zip(self._parts, found, strict=True):
            images[rows] += part

        def pullback(d_images: Array) -> Array:
            d_v = np.zeros_like(v)
            for (face, rows, _), (_, pull) in zip(self._parts, found, strict=True):
                d_v[:, face : face + 1] += pull(d_images[rows])
            return d_v

        return images, pullback


def _projected(coupling: Coupling, matrices: Array, v: Array) -> tuple[Array, Pullback]:
    """Return Y_i = W X_i Wᴴ for projected matrices X_i, with W = UᴴΦV on one face."""
    parts, pull_parts = coupling(v)
    if packed := not np.iscomplexobj(matrices):
        # Re Y + Im Y = Re(W X ((1 + j) W)ᴴ), a real product over the parts side by side.
        left, right = parts, parts + times_j(parts)
    else:
        left = right = joined(parts)  # W
    half = (left.reshape(-1, matrices.shape[1]) @ matrices).reshape(-1, *left.shape)  # W X_i

    def pullback(d_images: Array) -> Array:
        # d_W = Σ_i (d_Y_i + d_Y_iᴴ) W X_i
        d_own = (d_images @ half).sum(axis=0)
        if not packed:  # d_Y is Hermitian
            return pull_parts(side_by_side(2 * d_own))
        d_mirror = (d_images.mT @ half).sum(axis=0)
        # d_W = (1 + j) d_own + (1 − j) d_mirror
        return pull_parts(d_own + d_mirror + times_j(d_own - d_mirror))

    return half @ right_adjoint(right), pullback


class _WholeImages:
    """Some `sums` of the guests' Y = A Z Aᴴ, with A = UᴴΦ. But for a factor, they have two Z."""

    def __init__(
        self, reflector: Reflector, paths: Array, sums: Array, precision: Precision, *, packed: bool
    ) -> None:
        layout, side, users = reflector.layout, reflector.incident, reflector.senders.users
        gain, shapes = side.gain[users:], side.link_shapes()[users:]
        distinct = np.unique(shapes[gain > 0], axis=0) if gain.any() else identity(layout)
        alike = (shapes[:, None] == distinct).all(axis=2)
        self._gains, self._packed = precision(sums * gain @ alike), packed
        self._paths = precision(adjoint(paths) + 0j)
        self._products = [_on_the_right(layout, shape, precision) for shape in distinct]

    def __call__(self, v: Array) -> tuple[Array, Pullback]:
        a = self._paths * v
        half = np.stack([product(a) for product in self._products])  # A Z
        images = half @ right_adjoint(a)
        images = images.real + images.imag if self._packed else images

        def pullback(d_images: Array) -> Array:
            d_y = _combined(self._gains.T, d_images) * (1 + 1j if self._packed else 1)
            d_a = ((d_y + adjoint(d_y)) @ half).sum(axis=0)
            d_v: Array = (d_a * self._paths.conj()).sum(axis=1, keepdims=True)
            return d_v

        return _combined(self._gains, images), pullback


def _on_the_right(layout: Layout, shape: Array, precision: Precision) -> Callable[[Array], Array]:
    """Return what multiplies rows by a stored matrix."""
    if (shape == identity(layout)).all():
        return lambda rows: rows
    if not isinstance(layout, PlanarLayout) or layout.elements < _FFT_FROM:
        return partial(times, matrix=precision(layout.expand(shape) + 0j))
    rho = precision(layout.spectrum(shape[None].conj()))
    return lambda rows: layout.transform_back(rho * layout.transform(rows))


def _combined(weights: Array, images: Array) -> Array:
    """Return real combinations along the first axis."""
    return mix(weights, images.reshape(len(images), -1, images.shape[-1])).reshape(
        -1, *images.shape[1:]
    )


class LosTraces:
    """Maps v to b_iq = ⟨E_q, Y̅_i⟩. A LoS has the image u uᴴ, with u = W Vᴴz̄, so b = uᴴ E_q u."""

    def __init__(self, of: Projection, precision: Precision) -> None:
        (_, r, _), s = of.basis.shape, of.incident.shape[1]
        rays = precision(of.los @ of.spaces.incident.directions(s).T + 0j)
        self._reflected = Reflected(of.spaces.reflector, rays)
        self._ap = precision(of.spaces.paths.directions(r).conj() + 0j)
        self._back = right_adjoint(self._ap)
        self._wide = precision(of.basis.reshape(-1, r).T + 0j)

    def __call__(self, v: Array) -> tuple[Array, Pullback]:
        """Return b, (I, F, N) -> (I, K, q), and the pullback to v."""
        whole, pull_whole = self._reflected(v)
        u = times(whole, self._ap)
        turned = as_real(times(u, self._wide)).reshape(*u.shape[:2], -1, 2 * u.shape[2])  # E_q u

        def pullback(d_b: Array) -> Array:
            d_u = as_complex(2 * d_b[:, :, None] @ turned)[:, :, 0]
            return pull_whole(times(d_u, self._back))

        return (turned @ as_real(u)[..., None])[..., 0], pullback
