"""The one check of a gradient: central differences."""

import numpy as np


def finite_differences(f, point, step=1e-5):
    """`f` takes a population."""
    shifts = step * np.eye(len(point))
    return (f(point + shifts) - f(point - shifts)) / (2 * step)


def assert_gradient(f, point, gradient, step=1e-5):
    """Compare along random directions, three of which miss no wrong entry. `f` takes rows."""
    directions = np.random.default_rng(0).normal(size=(3, len(point))) / np.sqrt(len(point))
    expected = finite_differences(lambda steps: f(point + steps @ directions), np.zeros(3), step)
    least = 1e-6 * abs(gradient).max(initial=0) / np.sqrt(len(point)) + 1e-9
    np.testing.assert_allclose(directions @ gradient, expected, 1e-6, least)


def assert_pullback(stage, *inputs):
    """A stage returns its outputs, and last a pullback from their gradients to the inputs'.

    Both may be complex. Along a random direction of each input, a random sum of the outputs must
    change as the pullback foretells.
    """
    rng = np.random.default_rng(0)

    def like(array):
        return rng.normal(size=(*np.shape(array), 2)) @ [1, 1j if np.iscomplexobj(array) else 0]

    *outputs, pullback = stage(*inputs)
    weights = [like(each) for each in outputs]
    gradients = pullback(*(each.copy() for each in weights))
    for place, gradient in enumerate(gradients if len(inputs) > 1 else [gradients]):
        direction = like(inputs[place]) * abs(inputs[place])

        def total(step, place=place, direction=direction):
            moved = [x + step * direction if at == place else x for at, x in enumerate(inputs)]
            return sum(np.vdot(w, y).real for w, y in zip(weights, stage(*moved), strict=False))

        (expected,) = finite_differences(np.vectorize(total), np.zeros(1), 1e-6)[0]
        found = (np.conj(gradient) * direction).real.sum()
        np.testing.assert_allclose(found, expected, 1e-6, 1e-8 * abs(total(0)), err_msg=str(place))
