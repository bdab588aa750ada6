"""A design's answer is taken as it is meant, or refused by its cause."""

import numpy as np
import pytest

import island_ris
from island_ris import InputError
from island_ris.channel import checks
from tests.support import SMALL

STATS = island_ris.generate_statistics(**SMALL)
LEVELS = np.arange(25) % 4
RADIANS = LEVELS * np.pi / 2


def solved(design, **settings):
    return island_ris.solve(STATS, {"mine": design}, **settings)


@pytest.mark.parametrize(
    ("phases", "cause"),
    [
        (np.exp(1j * RADIANS), "np.angle"),
        ((-1 + 0j) ** LEVELS, "np.angle"),
        (LEVELS > 1, "booleans"),
        (LEVELS.tolist(), "integers"),
        (np.ma.masked_greater(RADIANS, 4), "masked"),
        (RADIANS.astype(str), "text"),
    ],
)
def test_other_types_are_not_cast_to_radians(phases, cause):
    for design in (lambda *_: phases, lambda objective, rng: objective(phases)):
        with pytest.raises(InputError, match=cause):
            solved(design)


@pytest.mark.parametrize("phases", [1.0 * LEVELS, (-1.0) ** LEVELS, 90.0 * LEVELS])
def test_levels_signs_and_degrees_are_refused_as_doubles_too(phases):
    with pytest.raises(InputError, match="level indices, signs or degrees"):
        solved(lambda *_: phases, phase_bits=2)


def test_what_may_be_degrees_gets_a_warning():
    with pytest.warns(UserWarning, match="radians, not degrees"):
        solved(lambda objective, rng: rng.uniform(0, 360, 25))


@pytest.mark.parametrize("phases", [[0] * 25, np.ma.array(RADIANS), RADIANS[:, None] + 2 * np.pi])
def test_radians_are_taken_in_any_container(phases):
    found = solved(lambda *_: phases).phases
    np.testing.assert_allclose(np.exp(1j * found), np.exp(1j * np.ravel(phases)), atol=1e-12)


def test_a_solvers_rounding_is_clipped():
    def design(objective, rng):
        powers = [1 + 2e-9, 0.5, -3e-6, 1]
        assert objective(RADIANS, powers) == objective(RADIANS, [1, 0.5, 0, 1])
        return [RADIANS, powers]

    assert solved(design, power="optimised").powers.tolist() == [1, 0.5, 0, 1]
    assert solved(lambda *_: (RADIANS, [1 - 1e-9] * 4)).powers.tolist() == [1] * 4


def test_a_message_shows_the_digits_that_offend():
    with pytest.raises(InputError, match=r"holds 1\.0002000001;"):
        solved(lambda *_: (RADIANS, [1.0002000001] * 4), power="optimised")
    with pytest.raises(InputError, match=r"holds 1\.000000002;"):
        island_ris.SumThroughput(STATS)(RADIANS, [1 + 2e-9] * 4)
    with pytest.raises(InputError, match=r"holds 2\.0000001;"):
        checks.whole("pilot", 2.0000001)
