from island_ris.hardware.phases import Phases
from island_ris.search.problem import Problem
from island_ris.search.space import Space


def over_phases(objective, elements, bits=0, surfaces=1, **hints):
    return Problem(objective, Space(Phases(surfaces, elements // surfaces, bits)), **hints)
