"""A design of one's own: simulated annealing, on a batch of moves at a time."""

import numpy as np


def anneal(objective, rng):
    phases = rng.uniform(-np.pi, np.pi, objective.elements)
    value = objective(phases)
    for heat in np.geomspace(1, 0.01, objective.budget // 20):
        trials = phases + rng.normal(0, heat**0.5 / 2, (20, objective.elements))
        values = objective(trials)
        if values.max() > value * (1 + 0.01 * heat * np.log(rng.random())):
            phases, value = trials[values.argmax()], values.max()
    return phases
