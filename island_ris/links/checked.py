"""The objective for users' own phases and powers, which are checked first."""

from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from island_ris.arrays import FIRST, Array, Origin, blocks
from island_ris.channel import checks
from island_ris.channel.layout import Pullback
from island_ris.channel.statistics import ChannelStatistics
from island_ris.circle import wrap
from island_ris.errors import InputError
from island_ris.hardware.given import KIND_OF, checked_variable
from island_ris.links.choice import link_of
from island_ris.links.outputs import along_limits, within_limits
from island_ris.objective.form import Accuracy, Form
from island_ris.objective.system import System
from island_ris.objective.throughput import BROKEN, Throughput

_EXACT_WINDOW = 1e-11  # below a budget, in nepers: far less than the 1e-9 of "exact"


class _Asked(NamedTuple):
    """Rows of a user's designs."""

    settings: Array
    powers: Array | None
    pull_phases: Pullback


class CheckedThroughput:
    """The methods of `SumThroughput`, for valid settings. It calibrates when first used.

    For a design that is `searching`, a sampled link keeps the draws back that will judge it.
    """

    def __init__(
        self,
        stats: ChannelStatistics,
        tolerance: float,
        system: System,
        origin: Origin = FIRST,
        *,
        searching: bool = False,
    ) -> None:
        self.stats, self.tolerance, self.system = stats, tolerance, system
        self._link, self._origin = link_of(stats, system, tolerance, origin), origin
        self._finest = self._link.finest_search if searching else Accuracy.EXACT
        self._guarded: dict[str, Throughput] = {}

    def __call__(
        self, phases: ArrayLike, powers: ArrayLike | None = None, **more: ArrayLike
    ) -> Any:
        """Return f: a float for one vector, or (I,)."""
        return self._values(phases, powers, more)

    def value_and_gradient(
        self, phases: ArrayLike, powers: ArrayLike | None = None, **more: ArrayLike
    ) -> tuple[Any, Array]:
        """Return f and its analytic gradient in Mbit/s per radian: a float and (S·N,).

        For max-min it is the gradient of the weakest user's share.
        """
        return self._gradients(phases, powers, more, with_powers=powers is not None)[:2]

    def value_and_gradients(
        self, phases: ArrayLike, powers: ArrayLike, **more: ArrayLike
    ) -> tuple[Any, Array, Array]:
        """Return f, and its gradients with respect to the phases and to the powers."""
        return self._gradients(phases, powers, more, with_powers=True)

    def sinr(self, phases: ArrayLike, powers: ArrayLike | None = None, **more: ArrayLike) -> Array:
        """Return each user's linear SINR, (K,). It is exact whatever the tolerance."""
        rows = self._limited(self._exact, self._checked(phases, powers, **more))
        sinr = self._exact.sinr(*rows)[:, : self.stats.users]
        return sinr if np.ndim(phases) == 2 else sinr.ravel()

    def sinr_at(
        self,
        reflection: ArrayLike,
        transmission: ArrayLike | None = None,
        powers: ArrayLike | None = None,
    ) -> Array:
        """Return the exact SINRs at any complex coefficients, (S·N,) or (I, S·N).

        They are taken as they are: no law, limit, group, error or failure applies. The noise of
        an active surface does. `transmission` is toward the back of a STAR surface, by default 0.
        """
        faces, size = self._link.hardware.faces, self.stats.surfaces * self.stats.elements
        if transmission is not None and faces == 1:
            raise InputError("transmission is given, but surface_type is not star")
        front = self._rows("reflection", reflection, size, real=False)
        back = (
            0 * front
            if transmission is None
            else self._rows("transmission", transmission, size, real=False)
        )
        if back.shape != front.shape:
            raise InputError(f"transmission has shape {back.shape}; expected {front.shape}")
        v, form = np.stack([front, back][:faces], axis=-2), self._general
        v, shares = v.reshape(-1 if size else 1, faces, size), self._powers(powers, front)
        sinr = np.empty((len(v), self.stats.users))
        for part in blocks(len(v), form.block):
            with np.errstate(all="ignore"):
                found = form.sinrs(v[part], None if shares is None else shares[part])
            sinr[part] = found.values[:, : self.stats.users]
        if not ((sinr >= 0) & (sinr < np.inf)).all():
            raise InputError(BROKEN)
        return sinr if front.ndim == 2 else sinr.ravel()

    def user_throughput(
        self, phases: ArrayLike, powers: ArrayLike | None = None, **more: ArrayLike
    ) -> Array:
        """Return each user's throughput in Mbit/s, (K,), with no weights and as exact as `sinr`."""
        return self._link.utility.rates(self.sinr(phases, powers, **more))

    def user_throughput_error(
        self, phases: ArrayLike, powers: ArrayLike | None = None, **more: ArrayLike
    ) -> Array:
        """Return the standard error of each `user_throughput`, which is 0 for a closed form."""
        population, shares = self._limited(self._exact, self._checked(phases, powers, **more))
        if self._link.estimated:  # as a report is, and not as `sinr`
            return np.zeros((*np.shape(phases)[:-1], self.stats.users))
        each = [None] * len(population) if shares is None else shares
        reports = map(self._link.report, map(self._link.design, population, each))
        errors = np.array([self._link.utility.rate_errors(r.sinr, r.error) for r in reports])
        return errors.reshape(*np.shape(phases)[:-1], self.stats.users)

    @cached_property
    def _exact(self) -> Throughput:
        return self._link.at(Accuracy.EXACT)

    @cached_property
    def _general(self) -> Form:
        return self._link.general_form()

    def _values(
        self, phases: ArrayLike, powers: ArrayLike | None, more: dict[str, ArrayLike], bits: int = 0
    ) -> Any:
        f = self._within_tolerance(with_powers=powers is not None)
        asked = self._checked(phases, powers, **more)
        if bits:
            asked = asked._replace(settings=f.hardware.space(bits).snap(asked.settings))
        values = f.values(*self._limited(f, asked))
        return values if np.ndim(phases) == 2 else float(values[0])

    def _gradients(
        self,
        phases: ArrayLike,
        powers: ArrayLike | None,
        more: dict[str, ArrayLike],
        *,
        with_powers: bool,
    ) -> tuple[Any, Array, Array]:
        f = self._within_tolerance(with_powers=with_powers)
        asked = self._checked(phases, powers, **more)
        settings, shares = self._limited(f, asked)
        values, slopes, d_powers, _ = f.differential(settings, shares)
        for row in np.flatnonzero((settings != asked.settings).any(axis=1)):
            at = settings[row], None if shares is None else shares[row]
            slopes[row], d_powers[row] = along_limits(
                f, *at, asked.settings[row], slopes[row], d_powers[row]
            )
        gradient, panel = asked.pull_phases(slopes).imag.copy(), self._link.hardware.panel
        if np.shape(phases)[-1] != panel.groups:  # a step along it keeps each group's phases equal
            gradient = panel.by_element(gradient) / panel.members.shape[1]
        if np.ndim(phases) == 2:
            return values, gradient, d_powers
        return float(values[0]), gradient[0], d_powers[0]

    def _within_tolerance(self, *, with_powers: bool) -> Throughput:
        """Return the guarded objective. Full power has a cheaper one of its own."""
        if (power := "optimised" if with_powers else "full") not in self._guarded:
            link, system = self._link, self.system.model_copy(update={"power": power})
            if system != self.system:
                link = link_of(self.stats, system, self.tolerance, self._origin)
            self._guarded[power] = link.at(min(Accuracy.GUARDED, self._finest))
        return self._guarded[power]

    def _limited(self, f: Throughput, asked: _Asked) -> tuple[Array, Array | None]:
        """Lower the gains at which a downlink's data would take a surface past its budget."""
        settings, shares, _ = asked
        if f.hardware.probes:
            settings, window = settings.copy(), max(self.tolerance / 10, _EXACT_WINDOW)
            for row in range(len(settings)):
                loads = partial(f.loads, powers=None if shares is None else shares[row, None])
                settings[row] = within_limits(f.hardware, settings[row], loads, window)
        return settings, shares

    def _checked(self, phases: ArrayLike, powers: ArrayLike | None, **more: ArrayLike) -> _Asked:
        hardware, groups = self._link.hardware, self._link.hardware.panel.groups
        size = self.stats.surfaces * self.stats.elements
        array = self._rows("phases", phases, groups if np.shape(phases)[-1:] == (groups,) else size)
        given = {"phases": wrap(np.atleast_2d(array))}
        for name in (name for name in more if more[name] is not None or name not in KIND_OF):
            given[name] = checked_variable(hardware, name, more[name], len(given["phases"]))
        settings, pull_phases = hardware.settings_of(given)
        return _Asked(settings, self._powers(powers, array), pull_phases)

    def _rows(self, name: str, given: ArrayLike, size: int, *, real: bool = True) -> Array:
        array = (
            checks.numbers(name, given, real=real) if size or np.size(given) else np.array(given)
        )
        if array.ndim not in (1, 2) or array.shape[-1] != size:
            raise InputError(f"{name} has shape {array.shape}; expected ({size},) or (I, {size})")
        return array

    def _powers(self, powers: ArrayLike | None, vectors: Array) -> Array | None:
        if powers is None:
            return None
        allowed, rows = self._link.powers, len(vectors) if vectors.ndim == 2 else None
        return np.broadcast_to(
            allowed.checked(powers, rows), (1 if rows is None else rows, *allowed.shape)
        )
