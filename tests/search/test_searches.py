import itertools
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize
from threadpoolctl import threadpool_info, threadpool_limits

from island_ris import InputError, SumThroughput, generate_statistics, solve
from island_ris.blas import one_blas_thread
from island_ris.circle import snap
from island_ris.codec import decode, encode
from island_ris.links.choice import link_of
from island_ris.objective.angles import AngleObjective
from island_ris.objective.form import Accuracy
from island_ris.search import polishing
from island_ris.search.ascent import Ascent
from island_ris.search.cga import Cga
from island_ris.search.options import SearchOptions
from island_ris.study.designs import DESIGNS, SEARCHES
from island_ris.study.problems import problem_of
from tests.search.problems import over_phases
from tests.support import SMALL


@pytest.fixture(scope="module")
def stats():
    return generate_statistics("hotspot", **SMALL)


class Counting:
    def __init__(self, form):
        self.form, self.count = form, 0

    def values(self, phases):
        self.count += len(phases)
        return self.form.values(phases)

    def slopes(self, phases, sharpness):
        self.count += 3 * len(phases)
        return self.form.slopes(phases, sharpness)


@pytest.mark.parametrize("bits", [0, 2])
@pytest.mark.parametrize("design", ["ga", "cga", "de", "ide", "lbfgs", "memetic"])
def test_a_search_rebuilt_from_its_state_at_every_generation_is_unchanged(stats, design, bits):
    form = AngleObjective.of(link_of(stats, tolerance=1e-3), Accuracy.FAST)
    generations = 110 if design in ("lbfgs", "memetic") else 20  # which have stages to go through
    options = SearchOptions(
        population=6, memetic_population=5, generations=generations, lambda_window=2
    )

    def create(seed, objective=form):
        return SEARCHES[design](
            over_phases(objective, 25, bits), options, np.random.default_rng(seed)
        )

    unbroken, broken = create(1, counting := Counting(form)), create(1)
    unbroken.start()
    broken.start()
    best = [unbroken.values.max()]
    for _ in range(options.generations):
        state = decode(encode(broken.snapshot()))
        (broken := create(2)).restore(state)
        broken.step()
        unbroken.step()
        best.append(unbroken.values.max())
    assert encode(broken.snapshot()) == encode(unbroken.snapshot())
    assert unbroken.evaluations == counting.count
    assert best == sorted(best)
    assert best[-1] > best[0]
    np.testing.assert_allclose(
        form.values(snap(unbroken.members, bits)), unbroken.values, rtol=1e-5
    )


@pytest.mark.parametrize("tolerance", [0, 1e-3, 0.1])
def test_a_large_surface_climbs_on_the_draft_to_the_same_peak(stats, tolerance, monkeypatch):
    link, options = link_of(stats, tolerance=tolerance), SearchOptions(memetic_population=4)

    def search(seed):
        return SEARCHES["memetic"](problem, options, np.random.default_rng(seed))

    def peak(*, stopping):
        (found := search(1)).start()
        for _ in range(options.generations):
            if stopping:
                state = decode(encode(found.snapshot()))
                (found := search(2)).restore(state)
            found.step()
        np.testing.assert_allclose(problem.objective.values(found.members), found.values, rtol=1e-5)
        return link.at(Accuracy.EXACT).values(found.best()[0])[0]

    draft = Counting(AngleObjective.of(link, Accuracy.DRAFT))
    problem = replace(problem_of("memetic", link, 0), make_draft=lambda: draft)
    small = peak(stopping=False)
    assert draft.count == 0
    monkeypatch.setattr(polishing, "_MANY_ANGLES", stats.elements)
    assert peak(stopping=False) == peak(stopping=True) == pytest.approx(small, rel=1e-3 + tolerance)
    assert draft.count > 0


@pytest.mark.parametrize("bits", [1, 3])
@pytest.mark.parametrize("design", DESIGNS[1:])
def test_every_design_returns_phases_on_the_grid(stats, design, bits):
    found = solve(stats, design, phase_bits=bits, generations=12, islands=2)
    levels = found.phases * 2**bits / (2 * np.pi)
    np.testing.assert_allclose(levels, levels.round(), atol=1e-12)
    assert abs(found.phases).max() <= np.pi
    assert found.sum_throughput == pytest.approx(SumThroughput(stats)(found.phases), rel=1e-6)


@pytest.mark.parametrize("generations", [0, 1, 2, 3])
@pytest.mark.parametrize("design", SEARCHES)
def test_the_shortest_searches_work(stats, design, generations):
    for bits in (0, 1):
        assert solve(stats, design, generations=generations, phase_bits=bits).sum_throughput > 0


@pytest.mark.parametrize("bits", [1, 2])
@pytest.mark.parametrize("scenario", ["paper", "hotspot"])
@pytest.mark.slow
def test_memetic_finds_the_exhaustive_optimum_of_nine_elements(scenario, bits):
    nine = generate_statistics(scenario, seed=7, **SMALL | {"elements": 9})
    levels = np.arange(2**bits) * 2 * np.pi / 2**bits
    everything = np.array(list(itertools.product([0], *[levels] * 8)))  # a common offset is free
    optimum = SumThroughput(nine, tolerance=1e-10)(everything).max()
    assert solve(nine, phase_bits=bits).sum_throughput == pytest.approx(optimum, rel=1e-9)


@pytest.mark.parametrize("bits", [1, 2])
def test_memetic_beats_rounding(stats, bits):
    rounded = SumThroughput(stats)(snap(solve(stats).phases, bits))
    assert solve(stats, phase_bits=bits).sum_throughput > rounded


def test_the_searches_beat_the_fixed_designs_and_memetic_beats_all(stats):
    found = {name: solve(stats, name, generations=100) for name in DESIGNS}
    value = {name: each.sum_throughput for name, each in found.items()}
    population_methods = ("ga", "cga", "de", "ide")
    assert min(value[name] for name in population_methods) > max(value["mse"], value["random"])
    assert value["memetic"] >= max(value.values()) * (1 - 1e-5)
    assert {found[name].evaluations for name in population_methods} == {25 * 101}


def test_with_one_real_matrix_nmse_finds_the_equal_phases_of_mse():
    shared = generate_statistics(**SMALL, correlation="isotropic")
    assert abs(np.exp(1j * solve(shared, "nmse").phases).mean()) > 0.999


def test_ascent_climbs_rosenbrocks_ridge():
    def ridge(points):
        return -optimize.rosen(points.T), -np.array([optimize.rosen_der(row) for row in points])

    ascent = Ascent(np.array([[-1.2, 1.0], [0.0, 0.0], [2.0, 2.0]]))
    for _ in range(150):
        ascent.step(ridge)
    np.testing.assert_allclose(ascent.phases, 1, atol=1e-6)


def test_ascents_direction_is_that_of_the_bfgs_updates():
    rng = np.random.default_rng(0)
    root, ascent = rng.normal(size=(6, 6)), Ascent(rng.normal(size=(1, 6)), memory=4)
    for _ in range(7):
        ascent.step(lambda x: (-((x @ root) ** 2).sum(axis=1), -2 * x @ root @ root.T))
    inverse = ascent.scales[0] * np.eye(6)
    for slot in np.roll(np.arange(4), -ascent.slot):
        move, change = ascent.past_moves[0, slot], ascent.past_changes[0, slot]
        rho = 1 / ascent.curvatures[0, slot] if ascent.curvatures[0, slot] else 0
        turn = np.eye(6) - rho * np.outer(move, change)
        inverse = turn @ inverse @ turn.T + rho * np.outer(move, move)
    assert np.count_nonzero(ascent.curvatures) >= 3
    np.testing.assert_allclose(ascent._directions()[0], inverse @ ascent.gradients[0])


def test_cga_codes_neighbouring_phases_one_bit_apart():
    search = Cga(over_phases(None, 8, 3), SearchOptions(), np.random.default_rng(0))
    circle = np.arange(-4, 4)[None] * np.pi / 4
    codes = search._encode(circle)
    assert ((codes != np.roll(codes, 1, axis=1)).sum(axis=2) == 1).all()
    np.testing.assert_allclose(search._decode(codes), circle)


def test_the_seed_decides(stats):
    first, again, other = (solve(stats, "ide", seed, generations=40).phases for seed in (1, 1, 2))
    assert first.tolist() == again.tolist() != other.tolist()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"design": "memtic"}, "did you mean 'memetic'"),
        ({"popsize": 9}, "unknown setting 'popsize'"),
        ({"population": 3}, "population is 3: expected at least 4"),
        ({"seed": -1}, "seed is -1"),
        ({"generations": 10**8}, "the limit is"),
    ],
)
def test_solve_refuses(stats, arguments, cause):
    with pytest.raises(InputError, match=cause):
        solve(stats, **arguments)


def test_the_api_needs_no_mpi_and_no_plotting():
    script = """
import sys
sys.modules["mpi4py"] = sys.modules["matplotlib"] = None
import island_ris
[getattr(island_ris, name) for name in island_ris.__all__]
stats = island_ris.generate_statistics(aps=3, elements=4)
print(island_ris.solve(stats, islands=3, generations=20).sum_throughput > 0)
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "True\n"


def test_overlapping_solves_in_threads_give_the_blas_threads_back():
    def counts():
        return [pool["num_threads"] for pool in threadpool_info()]

    with threadpool_limits(2):
        before, first, second = counts(), one_blas_thread(), one_blas_thread()
        first.__enter__()
        second.__enter__()
        first.__exit__(None, None, None)
        assert set(counts()) == {1}
        second.__exit__(None, None, None)
        assert counts() == before
