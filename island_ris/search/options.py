"""The settings of the searches."""

from typing import Annotated, Literal

from pydantic import Field, field_validator

from island_ris import limits
from island_ris.schema import AnyCase, Count, Real, Settings

_SMALLEST_POPULATION = 4


class SearchOptions(Settings):
    """How each island searches, and how the islands are joined."""

    islands: Count | None = Field(default=None, ge=1, le=limits.MAX_ISLANDS)
    """Islands on the ring. Unset, each rank is one; set, results do not depend on the ranks."""
    population: Count = Field(default=25, le=limits.MAX_POPULATION)
    """I, the members of one island, for ide, de, ga and cga."""
    generations: Count = Field(default=200, ge=0, le=10**8)
    """Generations of every search. For lbfgs, memetic and nmse, each is 1 to 6 gradient steps."""
    migration_interval: Count = Field(default=3, ge=0, le=10**8)
    """Generations between migrations; 0 isolates the islands."""
    migrants: Count = Field(default=1, ge=1)
    """The best vectors that an island sends to the next one at each migration."""
    phase_bits: Count = Field(default=0, ge=0, le=limits.MAX_PHASE_BITS)
    """The resolution of each phase in bits; 0 for continuous phases."""
    tolerance: Real = Field(default=1e-3, ge=0, le=0.1)
    """The relative error allowed as a search finishes; 0 is exact and slow. Results are exact."""
    differences: Annotated[Literal["plain", "circular"], AnyCase] = "plain"
    """How mutations subtract phases: plain is the paper's formula; circular goes the short way."""
    memory_slots: Count = Field(default=10, ge=1, le=10**4)
    """H, the length of each SHADE memory."""
    lambda_window: Count = Field(default=20, ge=1, le=10**8)
    """Generations between updates of λ."""
    memetic_population: Count = Field(default=12, le=1000)
    """The members of one island of memetic."""
    lbfgs_starts: Count = Field(default=4, ge=1, le=1000)
    """The random starts that one island of lbfgs or nmse follows at a time."""
    de_scale: Real = Field(default=0.5, gt=0, le=2)
    """F of de."""
    de_crossover: Real = Field(default=0.9, ge=0, le=1)
    """CR of de."""
    ga_tournament: Count = Field(default=4, ge=1, le=100)
    """The entrants of each tournament of ga."""
    ga_mutations: Real = Field(default=2.0, ge=0)
    """The mean number of phases that ga mutates in a child."""
    ga_step_rad: Real = Field(default=0.3, gt=0, le=100)
    """The standard deviation of a mutation of ga."""
    cga_bits: Count = Field(default=6, ge=1, le=limits.MAX_PHASE_BITS)
    """The bits with which cga codes a continuous phase."""
    cga_virtual_population: Count = Field(default=25, ge=1, le=10**9)
    """n of cga: each duel moves a probability by 1/n."""
    training_drops: Count = Field(default=64, ge=1, le=10**4)
    """The drops of users from which static, robust and `place` learn."""
    robust_radius_m: Real = Field(default=5.0, ge=0, le=1e6)
    """How far from their known places robust expects the users."""

    @field_validator("population", "memetic_population")
    @classmethod
    def _can_mutate(cls, size: int) -> int:
        if size < _SMALLEST_POPULATION:
            raise ValueError(
                f"expected at least {_SMALLEST_POPULATION}, since a mutation needs a parent "
                "and up to three other members"
            )
        return size
