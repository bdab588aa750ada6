"""Other libraries' optimisers, each with its default settings, on our fast objective."""

import os
import time

import cma
import numpy as np
import pygmo
from scipy import optimize

from benchmarks.common import BUDGET
from island_ris.objective.angles import AngleObjective
from island_ris.search.problem import GRADIENT_COST


class Recorder:
    """The negated objective, which notes each improvement as (evaluations, CPU seconds, value)."""

    def __init__(self, form: AngleObjective, elements: int) -> None:
        self.form, self.elements, self.began = form, elements, time.process_time()
        self.evaluations, self.value, self.phases, self.trace = 0, -np.inf, None, []

    def __deepcopy__(self, _: object) -> "Recorder":
        return self  # pygmo copies its problem for every island

    def _note(self, phases: np.ndarray, values: np.ndarray, cost: int) -> None:
        self.evaluations += cost * len(values)
        if values.max() > self.value:
            self.value, self.phases = float(values.max()), phases[values.argmax()].copy()
            self.trace.append((self.evaluations, time.process_time() - self.began, self.value))

    def costs(self, phases: np.ndarray) -> np.ndarray:
        self._note(phases, values := self.form.values(phases), 1)
        return -values

    def cost_and_gradient(self, phases: np.ndarray) -> tuple[float, np.ndarray]:
        values, gradients = self.form.values_and_gradients(phases[None])
        self._note(phases[None], values, GRADIENT_COST)
        return -values[0], -gradients[0]

    # pygmo's interface for a problem
    def fitness(self, phases: np.ndarray) -> np.ndarray:
        return self.costs(phases[None])

    def get_bounds(self) -> tuple[list[float], list[float]]:
        return [-np.pi] * self.elements, [np.pi] * self.elements


class InProcess:
    """A pygmo island that starts no process, so that its CPU time is ours."""

    def run_evolve(self, algorithm: pygmo.algorithm, population: pygmo.population) -> tuple:
        return algorithm, algorithm.evolve(population)


def scipy_de(f: Recorder, seed: int) -> None:
    """100 members, since the default of 15·N would leave only 13 generations."""
    optimize.differential_evolution(
        lambda columns: f.costs(columns.T),
        [(-np.pi, np.pi)] * f.elements,
        popsize=100 // f.elements,
        maxiter=BUDGET // 100 - 1,
        tol=0,
        polish=False,
        vectorized=True,
        updating="deferred",
        rng=seed,
    )


def pygmo_de1220(f: Recorder, seed: int) -> None:
    algorithm = pygmo.de1220(gen=BUDGET // 100 - 1, ftol=0, xtol=0, seed=seed)
    pygmo.algorithm(algorithm).evolve(pygmo.population(f, 100, seed=seed))


def pygmo_ring(f: Recorder, seed: int) -> None:
    """Four islands of 25 that migrate every 10 generations, in whatever order threads run."""
    archipelago = pygmo.archipelago(t=pygmo.ring())
    for island in range(4 * seed, 4 * seed + 4):
        algorithm = pygmo.de1220(gen=10, ftol=0, xtol=0, memory=True, seed=island)
        archipelago.push_back(udi=InProcess(), algo=algorithm, prob=f, size=25, seed=island)
    while f.evaluations < BUDGET:
        archipelago.evolve()
        archipelago.wait_check()


def pycma(f: Recorder, seed: int) -> None:
    start = np.random.default_rng(seed).uniform(-np.pi, np.pi, f.elements)
    strategy = cma.CMAEvolutionStrategy(start, np.pi / 2, {"seed": seed, "verbose": -9})
    while f.evaluations < BUDGET:
        candidates = strategy.ask()
        strategy.tell(candidates, f.costs(np.array(candidates)).tolist())


def scipy_lbfgs(f: Recorder, seed: int, starts: int = 1) -> None:
    for start in np.random.default_rng(seed).uniform(-np.pi, np.pi, (starts, f.elements)):
        optimize.minimize(f.cost_and_gradient, start, jac=True, method="L-BFGS-B")


POPULATION_PEERS = {
    "SciPy DE": scipy_de,
    "pycma": pycma,
}
if os.environ.get("PYGMO"):  # it evaluates one vector at a time, which triples the benchmark's time
    POPULATION_PEERS |= {"pygmo de1220": pygmo_de1220, "pygmo ring": pygmo_ring}
GRADIENT_PEERS = {
    "SciPy L-BFGS": scipy_lbfgs,
    "SciPy L-BFGS, best of 4": lambda f, seed: scipy_lbfgs(f, seed, starts=4),
}
