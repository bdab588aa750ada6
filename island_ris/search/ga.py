"""A real-coded genetic algorithm."""

import numpy as np

from island_ris.circle import wrap
from island_ris.search.base import Search


class Ga(Search):
    """Tournaments, uniform crossover and Gaussian mutation; the best of old and new stay."""

    def advance(self) -> None:
        rng, options, (size, angles) = self.rng, self.options, self.members.shape
        entrants = rng.integers(size, size=(options.ga_tournament, 2, size))
        winners = np.take_along_axis(entrants, self.values[entrants].argmax(axis=0)[None], 0)[0]
        mothers, fathers = self.members[winners]
        children = np.where(rng.random(mothers.shape) < 0.5, mothers, fathers)

        mutated = rng.random(children.shape) < options.ga_mutations / angles
        # On a coarse grid, a step much shorter than its spacing would change nothing.
        steps = np.maximum(options.ga_step_rad, self.space.spacing / 2)
        children[mutated] += rng.normal(0, steps[np.nonzero(mutated)[1]])
        children = wrap(children)

        self.members = np.vstack([children, self.members])
        self.values = np.concatenate([self.evaluate(children), self.values])
        self.members, self.values = self.best(size)
