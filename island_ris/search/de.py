"""The canonical differential evolution."""

import numpy as np

from island_ris.circle import wrap
from island_ris.search.base import Search
from island_ris.search.variation import crossover, difference, partners


class De(Search):
    """DE/rand/1/bin with a fixed F and CR."""

    def advance(self) -> None:
        base, first, second = self.members[partners(self.rng, len(self.members), 3)]
        mutants = wrap(base + self.options.de_scale * difference(first, second, self.options))
        rates = np.full(len(mutants), self.options.de_crossover)
        trials = crossover(self.rng, self.members, mutants, rates)
        self.replace_parents(trials, self.evaluate(trials))
