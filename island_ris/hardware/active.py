"""Active surfaces. Each amplifies all that enters it, noise included, by one designed gain g:

    v = √g · a(θ) e^{jθ}        output = g Σ_n a(θ_n)² input_n ≤ the budget        g ≤ the most

An element's input is its noise, and what it catches while all users send at full power. That holds
the limit in the pilots and in the uplink's data. What enters in the downlink depends on the whole
design, so there the link measures the output with a probe: see `links/amplifiers.py`.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Self

import numpy as np

from island_ris.arrays import Array, ratio
from island_ris.channel.guests import Guest
from island_ris.channel.layout import Pullback
from island_ris.channel.statistics import ChannelStatistics
from island_ris.errors import InputError, digits
from island_ris.hardware.base import Hardware, Variables
from island_ris.hardware.panel import Panel
from island_ris.precision import Precision
from island_ris.search.space import Block, Space

_KNEE = 0.1  # of a passive amplitude, or of a lower top: below that, a surface is all but off
_DIMMEST = 0.1  # a lossy surface may raise its gain to make up for amplitudes down to this
_HEADROOM = 1 - 1e-12  # so that no rounding takes an output past its limit
_SLACK = 1e-6  # by which a gain from a file of single precision may pass the most
_STARTS = 0.7  # of the circle, for a population: at a lower gain, no phase matters
# Climbs start from 1 to this, or higher for a surface that hears less than another. From less, it
# is switched off before it finds its user, and from more, it swamps the others. The top is flat.
_FIRST_AMPLITUDE, _BELOW_TOP = 5.0, 0.8
_UNIT = 3.0  # times 1/√N nepers of a gain count as 1 rad. At 10, gains outrun the phases


PullBoth = Callable[[Array], tuple[Array | float, Array]]


class Amplifiers(NamedTuple):
    """Their limits and their noise, all linear."""

    most_gain: float
    budget: float
    """The most output of a surface, over a receiver's noise."""
    noise: float
    """What an element adds to its input, likewise."""


class GainAngles(Block):
    """An angle ψ for each surface, which asks for an amplitude from its `top` down to 0:

        √g = top · sinh(D cos²(ψ/2)) / sinh D

    That scale is logarithmic down to a knee, where the surface hardly matters any more.
    """

    waits = True

    def __init__(self, top: Array, inputs: Array, phases: int) -> None:
        super().__init__("gains", len(top))
        self._top, self._depth = top, np.arcsinh(np.maximum(top, 1) / _KNEE)
        self._highest_start = _FIRST_AMPLITUDE * np.sqrt(inputs.max() / inputs)
        self.parts, self.units = np.arange(len(top)), _UNIT / self._depth / np.sqrt(phases)

    def starts(self, uniform: Array) -> Array:
        return _STARTS * uniform

    def climbing_starts(self, starts: Array, rng: np.random.Generator) -> Array:
        """Start near a passive surface, so that all budgets find like peaks."""
        amplitudes = self._highest_start ** rng.random(starts.shape)
        return self.angles(np.minimum(amplitudes, _BELOW_TOP * self._top))

    def amplitudes(self, angles: Array) -> tuple[Array, Array]:
        """Return √g, and its derivative."""
        level, scale = self._depth * (1 + np.cos(angles)) / 2, self._top / np.sinh(self._depth)
        return scale * np.sinh(level), -scale * np.cosh(level) * self._depth * np.sin(angles) / 2

    def angles(self, amplitudes: Array) -> Array:
        """Return the angles that ask for these amplitudes, or for the top."""
        level = np.arcsinh(amplitudes / self._top * np.sinh(self._depth)) / self._depth
        angles: Array = 2 * np.arccos(np.sqrt(level.clip(max=1)))
        return angles


class Active(Hardware):
    """Its settings are the groups' phases, and then the `gains`' angles."""

    names = ("phases", "gains")

    def __init__(
        self, stats: ChannelStatistics, panel: Panel, amplifiers: Amplifiers, *, uplink: bool
    ) -> None:
        super().__init__(stats, panel)
        self.amplifiers, self.amplifier_noise = amplifiers, amplifiers.noise
        self.even = panel.element.constant_amplitude and panel.whole
        if not uplink:  # with these matrices, a probe hears the output over the budget
            self.probes = tuple(Guest(white=s / amplifiers.budget) for s in np.eye(stats.surfaces))
        self._inputs = _inputs(self.stats, amplifiers.noise, uplink=uplink)
        self._group_inputs = self._inputs.ravel()[panel.members].sum(1).reshape(stats.surfaces, -1)
        dimmest = max(panel.element.least, _DIMMEST) ** 2 * self._inputs.sum(axis=1)
        self.amplitudes = np.minimum(np.sqrt(amplifiers.most_gain), self._affordable(dimmest))
        self._ask_up_to(self.amplitudes, self._inputs)

    @classmethod
    def unite(cls, drops: Sequence[Self]) -> None:
        """All ask for the same gains, up to the most that any may have. Each keeps its limit."""
        top = np.max([each.amplitudes for each in drops], axis=0)
        inputs = np.mean([each._inputs for each in drops], axis=0)
        for each in drops:
            each._ask_up_to(top, inputs)

    def _ask_up_to(self, top: Array, inputs: Array) -> None:
        self.gains = GainAngles(top, inputs.sum(axis=1), self._group_inputs.shape[1])
        self._may_pass = not self.panel.element.constant_amplitude or (top > self.amplitudes).any()

    def space(self, bits: int = 0) -> Space:
        return Space(self._phases(bits), self.gains)

    def of_groups(self, settings: Array, precision: Precision) -> tuple[Array, Pullback]:
        phases, angles = np.split(settings, [self.panel.groups], axis=-1)
        turns, pull_turns = self.panel.element.reflect(phases)
        turns = turns.reshape(*angles.shape, -1)
        amplitude, pull_amplitude = self._amplitudes(turns, angles)

        def pullback(d_v: Array) -> Array:
            d_v = d_v.reshape(turns.shape)
            d_turns, d_angles = pull_amplitude(np.vecdot(turns, d_v).real)
            slopes = pull_turns((amplitude[..., None] * d_v + d_turns).reshape(phases.shape))
            return np.concatenate([slopes, 1j * d_angles], axis=-1)

        return (amplitude[..., None] * turns).reshape(*phases.shape[:-1], 1, -1), pullback

    def variables(self, settings: Array) -> dict[str, Array]:
        phases, angles = np.split(settings, [self.panel.groups], axis=-1)
        turns = self.panel.element.reflect(phases)[0].reshape(*angles.shape, -1)
        gains = np.minimum(self._amplitudes(turns, angles)[0] ** 2, self.amplifiers.most_gain)
        return {"phases": self.panel.by_element(phases), "gains": gains}

    def settings_of(self, given: Variables) -> tuple[Array, Pullback]:
        """A gain is lowered to what the budget allows, which is also the default."""
        phases, most = self._given_phases(given), self.amplifiers.most_gain
        angles = np.zeros((len(phases), self.stats.surfaces))
        if (gains := given.get("gains")) is not None:
            for wrong in gains[(gains < 0) | (gains > most * (1 + _SLACK))][:1]:
                raise InputError(
                    f"gains holds {digits(wrong)}; expected linear power gains, from 0 to the "
                    f"{most:.6g} of amplifier_gain_db"
                )
            angles += self.gains.angles(np.sqrt(gains))
        return np.hstack([phases, angles]), lambda slopes: slopes[:, : self.panel.groups]

    def loads(self, v: Array) -> Array:
        """Return each surface's output over its budget, in the pilots and any uplink data, (S,)."""
        outputs = np.vecdot(abs(v.reshape(self._inputs.shape)) ** 2, self._inputs)
        loads: Array = outputs / self.amplifiers.budget
        return loads

    def _affordable(self, inputs: Array) -> Array:
        """Return the amplitude that spends the whole budget, or a huge one for no input."""
        budget = _HEADROOM * self.amplifiers.budget
        amplitudes: Array = np.sqrt(budget / np.maximum(inputs, 1e-100 * budget))
        return amplitudes

    def _amplitudes(self, turns: Array, angles: Array) -> tuple[Array, PullBoth]:
        """Return each √g, as asked or as the budget allows, and the pullback to both arguments."""
        asked, derivative = self.gains.amplitudes(angles)
        if not self._may_pass:  # the top is what the budget allows
            return asked, lambda d: (0.0, d * derivative)
        inputs = np.vecdot(abs(turns) ** 2, self._group_inputs)
        allowed = self._affordable(inputs)
        held = allowed < asked

        def pullback(d: Array) -> tuple[Array, Array]:
            d_inputs = -ratio(d * allowed * held, 2 * inputs)
            return 2 * d_inputs[..., None] * self._group_inputs * turns, d * derivative * ~held

        return np.minimum(asked, allowed), pullback


def _inputs(stats: ChannelStatistics, noise: float, *, uplink: bool) -> Array:
    """Return the mean power that enters each element, over a receiver's noise, (S, N)."""
    snr = max(stats.pilot_snr, stats.uplink_snr * uplink)
    return np.array(
        [
            snr * links.caught().sum(axis=0)
            + noise
            + (links.noise.diagonals()[0] if links.noise else 0)
            for links in stats.surface_links
        ]
    )
