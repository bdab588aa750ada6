"""STAR surfaces. Each element reflects r toward the front and transmits t toward the back:

    splitting    r = cos τ · e^{jθ}      t = sin τ · e^{jψ}
    coupled      r = cos τ · e^{jθ}      t = j sin τ · e^{jθ}
    switching    r = cos² τ · e^{jθ}     t = sin² τ · e^{jψ}        with τ = 0 or π/2

A climb takes a switch between its ends too. There the amplitudes sum to 1, as those of two sets of
elements do. The power that this wastes draws each switch to one end.
"""

import numpy as np

from island_ris.arrays import Array
from island_ris.channel.layout import Pullback
from island_ris.channel.statistics import ChannelStatistics
from island_ris.circle import wrap
from island_ris.errors import InputError, digits
from island_ris.given import SOLVER_SLACK
from island_ris.hardware.base import Hardware, Variables
from island_ris.hardware.panel import Panel
from island_ris.hardware.phases import PerGroup
from island_ris.precision import Precision
from island_ris.search.space import Space

_SPREAD = 1 / 4  # of the circle, for every split once. Half of it misses a peak on one drop in ten
_ONE_SIDED = 1 / 6  # of the starts for each side: such a climb stays there, so few are enough


class Tilts(PerGroup):
    """Each group's τ."""

    further_rounds = 1

    def __init__(self, surfaces: int, groups: int, mode: str) -> None:
        super().__init__("tilts", surfaces, groups)
        # A coupled element's τ is a phase too: r ± t = e^{j(θ ± τ)}.
        self.rounds, self._spread = mode == "switching", 1 if mode == "coupled" else _SPREAD

    def starts(self, uniform: Array) -> Array:
        return np.pi / 4 + self._spread * uniform

    def climbing_starts(self, starts: Array, rng: np.random.Generator) -> Array:
        """Turn some surfaces wholly to one side. That is often a peak, and at times a cusp."""
        count, surfaces = len(starts), self._shape[0]
        places = rng.permuted(np.tile(np.arange(count)[:, None], surfaces), axis=0)
        lots = ((places + rng.random(surfaces)) / max(1, count))[:, self.parts]
        return np.select([lots < _ONE_SIDED, lots > 1 - _ONE_SIDED], [0, np.pi / 2], starts)

    def snap(self, angles: Array) -> Array:
        """Throw each switch to its nearer end."""
        return np.pi / 2 * np.rint(angles / (np.pi / 2)) if self.rounds else angles


class Star(Hardware):
    """Its settings are the groups' θ, then their ψ unless they are coupled, and then their τ."""

    names = ("phases", "transmission_phases", "splits")
    faces = 2

    def __init__(self, stats: ChannelStatistics, panel: Panel, mode: str) -> None:
        super().__init__(stats, panel)
        self._mode, self._coupled, self._switched = mode, mode == "coupled", mode == "switching"

    def space(self, bits: int = 0) -> Space:
        phases = [self._phases(bits, name) for name in self.names[: 1 if self._coupled else 2]]
        shape = self.stats.surfaces, self.panel.groups // self.stats.surfaces
        return Space(*phases, Tilts(*shape, self._mode))

    def of_groups(self, settings: Array, precision: Precision) -> tuple[Array, Pullback]:
        angles = settings.reshape(*settings.shape[:-1], -1, self.panel.groups)
        turns, pull_turns = self.panel.element.reflect(angles[..., :-1, :], precision)
        shares, derivatives = map(precision, self._shares(angles[..., -1, :]))

        def pullback(d_v: Array) -> Array:
            d_tilts = ((derivatives * turns).conj() * d_v).real.sum(axis=-2, keepdims=True)
            slopes = pull_turns(shares.conj() * d_v)
            slopes = slopes.sum(axis=-2, keepdims=True) if self._coupled else slopes
            return np.concatenate([slopes, 1j * d_tilts], axis=-2).reshape(settings.shape)

        return shares * turns, pullback

    def variables(self, settings: Array) -> dict[str, Array]:
        """A split is |r|². A switched element has one phase, which both variables hold."""
        theta, *psi, tau = settings.reshape(-1, self.panel.groups)
        front = wrap(theta + np.pi * (np.cos(tau) < 0))
        back = wrap((psi[0] if psi else theta + np.pi / 2) + np.pi * (np.sin(tau) < 0))
        splits = np.cos(tau) ** 2
        if self._switched:
            splits = splits.round()
            front = back = np.where(splits, theta, psi[0])
        return dict(zip(self.names, map(self.panel.by_element, (front, back, splits)), strict=True))

    def settings_of(self, given: Variables) -> tuple[Array, Pullback]:
        """By default t follows the phases, and the split is even, or the switches alternate."""
        theta, groups = self._given_phases(given), self.panel.groups
        tau = np.broadcast_to(self._tilts(given.get("splits")), theta.shape)
        psi = theta + np.pi / 2 * self._coupled
        if own := "transmission_phases" in given:
            psi = np.broadcast_to(self._given_phases(given, "transmission_phases"), theta.shape)
        if not self._coupled:

            def pullback(slopes: Array) -> Array:
                return slopes[:, :groups] + (0 if own else slopes[:, groups:-groups])

            return np.hstack([theta, psi, tau]), pullback
        # A lossless element has |r| |t| cos(ψ − θ) = 0, and 2 |r| |t| = sin 2τ.
        shared = abs(np.sin(2 * tau)) > SOLVER_SLACK
        for gap in abs(wrap(psi - theta))[shared & (abs(np.cos(psi - theta)) > SOLVER_SLACK)][:1]:
            raise InputError(
                f"phases and transmission_phases are {digits(gap)} apart; expected π/2, "
                "since star_mode is coupled"
            )
        # ψ = θ ± π/2 gives τ its sign. Where r = 0, the given θ means nothing, and ψ sets it.
        tau = np.where(np.sin(psi - theta) < 0, -tau, tau)
        theta = np.where(abs(np.cos(tau)) > SOLVER_SLACK / 2, theta, psi - np.sign(tau) * np.pi / 2)
        return np.hstack([theta, tau]), lambda slopes: slopes[:, :groups]

    def _shares(self, tau: Array) -> tuple[Array, Array]:
        """Return the factors of r and t, (..., 2, groups), and their derivatives."""
        if self._switched:  # by cos 2τ, whose ends are exactly 1 and −1
            sides = np.array([[1], [-1]])
            double = 2 * tau[..., None, :]
            return (1 + sides * np.cos(double)) / 2, -sides * np.sin(double)
        cosine, sine = np.sin(np.pi / 2 - tau), np.sin(tau)  # each exactly 0 at its end
        turn = 1j if self._coupled else 1
        return np.stack([cosine, turn * sine], -2), np.stack([-sine, turn * cosine], -2)

    def _tilts(self, splits: Array | None) -> Array:
        if splits is None:
            places = np.arange(self.panel.groups) % (self.panel.groups // self.stats.surfaces)
            return np.pi / 2 * (places % 2 if self._switched else np.full(len(places), 0.5))
        splits = self.panel.by_group("splits", splits)
        allowed = splits.clip(0, 1).round() if self._switched else splits.clip(0, 1)
        for wrong in splits[abs(splits - allowed) > SOLVER_SLACK][:1]:
            expected = "0 or 1, since star_mode is switching" if self._switched else "0 to 1"
            raise InputError(
                f"splits holds {digits(wrong)}; expected the share of the power that is "
                f"reflected: {expected}"
            )
        tilts: Array = np.arctan2(np.sqrt(1 - allowed), np.sqrt(allowed))
        return tilts
