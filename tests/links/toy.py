"""A link from outside the package, whose optimum is known.

Each user has a run of elements and a band to itself, and all share one battery:

    SINR_k = p_k |Σ_{n∈run k} a_n v_n|²        Σ_k p_k = 1
"""

import numpy as np

from island_ris.objective.form import Form, Sinrs
from island_ris.objective.link import Link


class Battery:
    """Shares that sum to 1: the softmax of the angles' cosines."""

    axes = ("user",)

    def __init__(self, users):
        self.shape, self.owners = (users,), np.arange(users)

    def of_angles(self, angles):
        powers = np.exp(np.cos(angles))
        powers /= powers.sum(axis=1, keepdims=True)

        def pullback(d_powers):
            return -np.sin(angles) * powers * (d_powers - np.vecdot(d_powers, powers)[:, None])

        return powers, pullback

    def checked(self, powers, rows=None):
        return np.asarray(powers, float)


class Toy(Link):
    def __init__(self, stats, *arguments):
        super().__init__(stats, *arguments)
        spread = np.arange(stats.surfaces * stats.elements).reshape(stats.users, -1)
        self.a = (1 + spread / spread.size) * np.exp(1j * spread**2)

    @property
    def powers(self):
        return Battery(self.stats.users)

    def full_powers(self, v):
        return np.full(self.stats.users, 1 / self.stats.users)

    def form(self, accuracy):
        return Form(self.sinrs)

    def sinrs(self, v, powers):
        powers = self.full_powers(v) if powers is None else powers
        sums = (self.a * v.reshape(len(v), *self.a.shape)).sum(axis=2)

        def pullback(d_sinr):
            d_v = (2 * d_sinr * powers * sums)[..., None] * self.a.conj()
            return d_v.reshape(v.shape), d_sinr * abs(sums) ** 2

        return Sinrs(powers * abs(sums) ** 2, pullback)

    def best_powers(self, v, start):
        """Water-filling, in which every user gets some power."""
        floors = 1 / abs((self.a * v.reshape(self.a.shape)).sum(axis=1)) ** 2
        return (1 + floors.sum()) / len(floors) - floors
