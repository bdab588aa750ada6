"""The objective and its gradients for a population of settings and powers, from one form."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from island_ris.arrays import Array, blocks, ratio
from island_ris.errors import InputError
from island_ris.hardware.base import Hardware
from island_ris.objective.form import Form, Sinrs
from island_ris.objective.utility import Utility

_ERROR_SHARPNESS = 20.0  # so that users within about 5% of the weakest count in the error too
BROKEN = (
    "an SINR cannot be computed, since its disturbance is negative or not a number; check the "
    "units of the gains and the SNRs, whose products may pass the range of double precision"
)


class Differential(NamedTuple):
    """Values, (I,), with their derivatives."""

    values: Array
    slopes: Array
    """Of each setting: see `search.space.Block`."""
    d_powers: Array
    sinr: Array


@dataclass(frozen=True)
class Throughput:
    """Hardware, link and utility in turn. Settings are (I, ·), and powers are full unless given.

    A vector goes to a finer form if this one's guard doubts it, or if one of its SINRs is negative
    or NaN, or its slopes overflow. A coarse form's rounding can cause that, as where the hardware
    all but silences a user. In the exact form it is an error.
    """

    hardware: Hardware
    form: Form
    utility: Utility
    exact: Callable[[], "Throughput"]

    def sinr(self, settings: Array, powers: Array | None = None) -> Array:
        """Return each user's SINR, (I, K), and after them the loads that any probes measure."""
        guard = self.form.guard
        sinr, errors = self._sinr_and_errors(settings, powers, estimate=bool(guard))
        if (doubted := self._doubted(errors)).any():
            sinr[doubted] = self._finer().sinr(settings[doubted], _rows(powers, doubted))
        return sinr

    def loads(self, settings: Array, powers: Array | None = None) -> Array:
        """Return those loads for one row of settings, and powers with a leading axis of 1."""
        return self.sinr(settings[None], powers)[0, len(self.utility.weights) :]

    def values(self, settings: Array, powers: Array | None = None) -> Array:
        """Return the objective in Mbit/s, (I,)."""
        return self.utility.values(self.sinr(settings, powers))

    def values_and_errors(
        self, settings: Array, powers: Array | None = None
    ) -> tuple[Array, Array]:
        """Return the objective from this form alone, and its estimated relative error."""
        sinr, errors = self._sinr_and_errors(settings, powers, estimate=True)
        return self.utility.values(sinr), errors

    def differential(
        self, settings: Array, powers: Array | None = None, sharpness: float = np.inf
    ) -> Differential:
        """Return the objective with its derivatives; `sharpness` is that of `Utility`."""
        parts = [
            self._there_and_back(settings[block], _rows(powers, block), sharpness)
            for block in blocks(len(settings), self.form.block)
        ]
        *found, errors = (
            parts[0] if len(parts) == 1 else map(np.concatenate, zip(*parts, strict=True))
        )
        if (doubted := self._doubted(errors)).any():
            finer = self._finer().differential(settings[doubted], _rows(powers, doubted), sharpness)
            for whole, some in zip(found, finer, strict=True):
                whole[doubted] = some
        return Differential(*found)

    def _there_and_back(
        self, settings: Array, powers: Array | None, sharpness: float
    ) -> tuple[Array, ...]:
        """Return a block's differential and errors, and free its memory for the next block."""
        sinrs, pull_v, errors = self._forward(settings, powers)
        values, d_sinr = self.utility.values_and_gradients(sinrs.values, sharpness)
        with np.errstate(over="ignore", invalid="ignore"):
            d_v, d_powers = sinrs.pullback(d_sinr)
            slopes = pull_v(d_v).astype(complex)
        errors[~np.isfinite(slopes.sum(axis=1))] = np.inf
        if self.form.guard:
            errors += ratio((d_sinr * sinrs.error()).sum(axis=1), values)
        return values, slopes, d_powers, sinrs.values, errors

    def _forward(
        self, settings: Array, powers: Array | None
    ) -> tuple[Sinrs, Callable[[Array], Array], Array]:
        """Return the SINRs, the hardware's pullback, and an infinite error for each broken row."""
        v, pull_v = self.hardware.coefficients(settings, self.form.precision)
        sinrs = self.form.sinrs(v, powers)
        if (sound := (sinrs.values >= 0) & (sinrs.values < np.inf)).all():
            return sinrs, pull_v, np.zeros(len(v))
        marked = sinrs._replace(values=np.where(sound, sinrs.values, np.nan))
        return marked, pull_v, np.where(sound.all(axis=1), 0, np.inf)

    def _sinr_and_errors(
        self, settings: Array, powers: Array | None, *, estimate: bool
    ) -> tuple[Array, Array]:
        width = len(self.utility.weights) + len(self.hardware.probes)
        sinr, errors = np.empty((len(settings), width)), np.empty(len(settings))
        for block in blocks(len(settings), self.form.block):
            sinrs, _, errors[block] = self._forward(settings[block], _rows(powers, block))
            sinr[block] = sinrs.values
            if estimate:
                values, d_sinr = self.utility.values_and_gradients(sinr[block], _ERROR_SHARPNESS)
                errors[block] += ratio((d_sinr * sinrs.error()).sum(axis=1), values)
            del sinrs  # its pullback holds the memory that the next block needs
        return sinr, errors

    def _doubted(self, errors: Array) -> Array:
        doubted: Array = ~(errors <= (self.form.guard.error if self.form.guard else 0))
        return doubted

    def _finer(self) -> "Throughput":
        if self.form.guard:
            return replace(self, form=self.form.guard.finer())
        if self.form is self.exact().form:
            raise InputError(BROKEN)
        return self.exact()


def _rows(powers: Array | None, rows: slice | Array) -> Array | None:
    return None if powers is None else powers[rows]
