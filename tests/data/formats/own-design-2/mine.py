def drawn(objective, rng):
    phases = rng.uniform(-3, 3, objective.elements)
    objective(phases)
    return phases
