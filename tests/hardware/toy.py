"""A kind of hardware from outside the package, with a block of its own and two faces.

Each element tilts its power between the front, where the even users are, and the back:

    r = cos τ · e^{jθ}        t = j sin τ · e^{jθ}
"""

from functools import cached_property

import numpy as np

from island_ris.channel.senders import Senders
from island_ris.files.results.format import RECORD_VARIABLES, Variable
from island_ris.hardware.base import Hardware
from island_ris.hardware.element import Element
from island_ris.hardware.phases import Phases
from island_ris.objective.system import System
from island_ris.precision import DOUBLE
from island_ris.report import stored
from island_ris.search.space import Block, Space


class Tilts(Block):
    def starts(self, uniform):
        return np.pi / 4 + uniform / 8


class Seesaw(Hardware):
    def space(self, bits=0):
        phases = Phases(self.stats.surfaces, self.stats.elements, bits)
        return Space(phases, Tilts("tilts", phases.size))

    @cached_property
    def senders(self):
        before = np.arange(self.stats.users) % 2 == np.arange(2)[:, None, None]
        return Senders.of(self.stats.pilot, before.repeat(self.stats.surfaces, axis=1))

    def coefficients(self, settings, precision=DOUBLE):
        phases, tilts = np.split(settings, 2, axis=-1)
        turn, pull_turn = Element().reflect(phases)
        split = np.stack([np.cos(tilts), 1j * np.sin(tilts)], axis=-2)
        rate = np.stack([-np.sin(tilts), 1j * np.cos(tilts)], axis=-2)

        def pullback(d_v):
            d_tilts = ((rate * turn[..., None, :]).conj() * d_v).real.sum(axis=-2)
            return np.concatenate([pull_turn((split.conj() * d_v).sum(axis=-2)), 1j * d_tilts], -1)

        return precision(split * turn[..., None, :]), pullback

    def simple_settings(self):
        return np.repeat([[0, np.pi / 4]], self.size // 2, axis=1)


def install(monkeypatch):
    """Do what the package does for a kind of its own: choose it, and name its variable."""
    monkeypatch.setattr(System, "hardware", lambda _, stats: Seesaw(stats))
    tilts = Variable(("design", "element"), "f8", "rad", "tilt of each element", designed=True)
    monkeypatch.setitem(RECORD_VARIABLES, "tilts", tilts)
    monkeypatch.setitem(stored.VARIABLES, "tilts", tilts)  # a copy, made on import
