"""What a design found, and what the exact form makes of it. Both travel between ranks."""

from typing import TypedDict

from island_ris.arrays import Array


class Answer(TypedDict, total=False):
    """A design's proposal. It is empty for a design with fixed phases."""

    point: Array
    """The hardware's settings, and then any angles of the powers."""
    variables: dict[str, Array]
    """In its place, a user's phases and whatever else it gave. Gains left out are the best ones."""
    powers: Array
    """Those that a user's design chose itself."""
    history: Array
    """Each island's record of a search, (islands, marks, record)."""
    best: Array
    """The best value that a user's design had seen when it had `spent` so many evaluations."""
    spent: Array


class Outcome(TypedDict):
    """An answer as it is reported. A result file stores most of these, under the same names."""

    design: dict[str, Array]
    """The variables of the hardware, such as "phases", and the "powers"."""
    coefficients: Array
    """What the elements really have, toward each face, (F, S·N)."""
    surface_output_mw: Array
    power_w: float
    energy_efficiency: float
    sinr: Array
    user_throughput: Array
    user_throughput_error: Array
    sum_throughput: float
    objective: float
    evaluations: int
    convergence: Array
    convergence_evaluations: Array
    islands: dict[str, Array]
    """Each column of the islands' records, (islands, marks), by its name in `RECORD`."""
