"""A kind of hardware from outside the package, with a block of its own and two faces.

Each element leans its power between the front and the back:

    r = cos τ · e^{jθ}        t = j sin τ · e^{jθ}
"""

import numpy as np

from island_ris.files.results.format import RECORD_VARIABLES, Variable
from island_ris.hardware.base import Hardware
from island_ris.hardware.element import Element
from island_ris.hardware.panel import Panel
from island_ris.objective.system import System
from island_ris.report import stored
from island_ris.search.space import Block, Space


class Leans(Block):
    def starts(self, uniform):
        return np.pi / 4 + uniform / 8


class Seesaw(Hardware):
    names, faces = ("phases", "leans"), 2

    def space(self, bits=0):
        return Space(self._phases(bits), Leans("leans", self.panel.groups))

    def of_groups(self, settings, precision):
        phases, leans = np.split(settings, 2, axis=-1)
        turn, pull_turn = Element().reflect(phases)
        split = np.stack([np.cos(leans), 1j * np.sin(leans)], axis=-2)
        rate = np.stack([-np.sin(leans), 1j * np.cos(leans)], axis=-2)

        def pullback(d_v):
            d_leans = ((rate * turn[..., None, :]).conj() * d_v).real.sum(axis=-2)
            return np.concatenate([pull_turn((split.conj() * d_v).sum(axis=-2)), 1j * d_leans], -1)

        return split * turn[..., None, :], pullback

    def variables(self, settings):
        return self.space().named(settings)

    def settings_of(self, given):
        phases = given["phases"]
        leans = given.get("leans", np.full(phases.shape, np.pi / 4))
        return np.hstack([phases, leans]), lambda slopes: slopes[:, : self.panel.groups]


def install(monkeypatch):
    """Do what the package does for a kind of its own: choose it, and name its variable."""
    monkeypatch.setattr(System, "hardware", lambda _, s, *__: Seesaw(s, Panel.of(s, Element())))
    leans = Variable(("design", "element"), "f8", "rad", "lean of each element", designed=True)
    monkeypatch.setitem(RECORD_VARIABLES, "leans", leans)
    monkeypatch.setitem(stored.VARIABLES, "leans", leans)  # a copy, made on import
