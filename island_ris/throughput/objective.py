"""The objective as users call it."""

import warnings
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from island_ris.arrays import Array
from island_ris.channel import checks
from island_ris.channel.statistics import ChannelStatistics
from island_ris.errors import InputError
from island_ris.objective.calibration import Calibration
from island_ris.objective.closed_form import ClosedForm
from island_ris.objective.forms import Forms
from island_ris.objective.network import Network
from island_ris.objective.system import System
from island_ris.search.options import SearchOptions
from island_ris.search.problem import wrap


class SumThroughput:
    """f = Σ_k w_k B (1 − τ_p/τ_c) log2(1 + SINR_k) in Mbit/s, or another `objective`.

    Every method takes phases in radians, surface by surface: one vector, (S·N,), or a population,
    (I, S·N). Results then have a leading axis of length I. `powers` are shares of the full data
    power, from 0 to 1: (K,), or (I, K) for a population. Left out, all are 1.

    Args:
        stats: The channel statistics.
        tolerance: The relative error allowed in f, up to 0.1. The default is exact to 1e-9;
            1e-3 is far faster, after a short calibration.
        decoding: equal or lsfd.
        objective: sum, proportional or max-min.
        power: optimised announces that you will pass powers, and calibrates for them at once.
    """

    def __init__(
        self,
        stats: ChannelStatistics,
        tolerance: float = 0.0,
        *,
        decoding: str = "equal",
        objective: str = "sum",
        power: str = "full",
    ) -> None:
        tolerance = SearchOptions.parse({"tolerance": tolerance or 0}).tolerance
        system = System.parse({"decoding": decoding, "objective": objective, "power": power})
        self._set_up(require_statistics(stats), tolerance, system)
        self._form(with_powers=self.system.power == "optimised")
        if notice := self._forms.utility.notice():
            warnings.warn(notice, stacklevel=2)

    @classmethod
    def quietly(cls, stats: ChannelStatistics, tolerance: float, system: System) -> Self:
        """Return the objective of a study, which has checked and announced its settings itself."""
        objective = cls.__new__(cls)
        objective._set_up(stats, tolerance, system)
        return objective

    def _set_up(self, stats: ChannelStatistics, tolerance: float, system: System) -> None:
        self.stats, self.tolerance, self.system = stats, tolerance, system
        self._forms = Forms(Network.of(stats), system)
        self._fast: dict[bool, ClosedForm] = {}

    def __call__(self, phases: ArrayLike, powers: ArrayLike | None = None) -> Any:
        """Return f: a float for one vector, or (I,)."""
        values = self._form(with_powers=powers is not None).values(*self._design(phases, powers))
        return values if np.ndim(phases) == 2 else float(values[0])

    def value_and_gradient(
        self, phases: ArrayLike, powers: ArrayLike | None = None
    ) -> tuple[Any, Array]:
        """Return f and its analytic gradient in Mbit/s per radian: a float and (S·N,).

        For max-min it is the gradient of the weakest user's share.
        """
        return self._slopes(phases, powers)[:2]

    def value_and_gradients(self, phases: ArrayLike, powers: ArrayLike) -> tuple[Any, Array, Array]:
        """Return f, and its gradients with respect to the phases and to the powers, (K,)."""
        return self._slopes(phases, np.ones(self.stats.users) if powers is None else powers)

    def sinr(self, phases: ArrayLike, powers: ArrayLike | None = None) -> Array:
        """Return each user's linear SINR, (K,). It is exact whatever the tolerance."""
        sinr = self._forms.exact.sinr(*self._design(phases, powers))
        return sinr if np.ndim(phases) == 2 else sinr.ravel()

    def user_throughput(self, phases: ArrayLike, powers: ArrayLike | None = None) -> Array:
        """Return each user's throughput in Mbit/s, (K,), with no weights and as exact as `sinr`."""
        return self._forms.utility.rates(self.sinr(phases, powers))

    def _slopes(self, phases: ArrayLike, powers: ArrayLike | None) -> tuple[Any, Array, Array]:
        form = self._form(with_powers=powers is not None)
        values, turns, d_powers = form.slopes(*self._design(phases, powers))
        if np.ndim(phases) == 2:
            return values, turns.imag.copy(), d_powers
        return float(values[0]), turns[0].imag.copy(), d_powers[0]

    def _form(self, *, with_powers: bool) -> ClosedForm:
        """Return the form within the tolerance. Full power has a cheaper one of its own."""
        if with_powers not in self._fast:
            system = self.system.model_copy(
                update={"power": "optimised" if with_powers else "full"}
            )
            forms = self._forms if system == self.system else Forms(self._forms.network, system)
            calibration = Calibration(forms, self.tolerance, guarded=True)
            self._fast[with_powers] = calibration.form(calibration.choose())
        return self._fast[with_powers]

    def _design(self, phases: ArrayLike, powers: ArrayLike | None) -> tuple[Array, Array | None]:
        array, size = checks.numbers("phases", phases), self.stats.surfaces * self.stats.elements
        if array.ndim not in (1, 2) or array.shape[-1] != size:
            raise InputError(f"phases has shape {array.shape}; expected ({size},) or (I, {size})")
        population = wrap(array.reshape(-1, size))
        if powers is None:
            return population, None
        shares = require_powers(powers, self.stats.users, len(array) if array.ndim == 2 else None)
        return population, np.broadcast_to(shares, (len(population), self.stats.users))


def require_powers(powers: object, users: int, rows: int | None = None) -> Array:
    """Return shares of the full power, (K,), or (`rows`, K) if that is allowed."""
    shares = checks.numbers("powers", powers)
    if shares.shape != (rows, users):
        shares = checks.vector("powers", shares, users, "user")
    if (outside := (shares < 0) | (shares > 1)).any():
        raise InputError(
            f"powers holds {shares[outside][0]:g}; expected shares of the full power, from 0 to 1"
        )
    return shares


def require_statistics(stats: object) -> ChannelStatistics:
    """Refuse a file name or a dictionary in the place of statistics."""
    if not isinstance(stats, ChannelStatistics):
        raise InputError(
            f"stats is a {type(stats).__name__}; expected ChannelStatistics, "
            "from load_statistics(path) or ChannelStatistics(**arrays)"
        )
    return stats
