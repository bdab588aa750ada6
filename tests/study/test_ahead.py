"""One design for several drops: `static`, `robust`, `stale`, and `solve` on a list."""

import itertools

import numpy as np
import pytest
import xarray as xr

from island_ris import InputError, SumThroughput, generate_statistics, run_study, solve
from island_ris.cli.main import main
from island_ris.links.choice import link_of
from island_ris.objective.system import System
from island_ris.runner.worker import Worker
from island_ris.search.options import SearchOptions
from island_ris.study.designs import Designer
from island_ris.study.problems import problem_over
from tests.hardware.networks import KINDS, noisy_statistics
from tests.sites import made_up_site, saved
from tests.support import PROGRAM, assert_same_results, crossed, execute, mpirun

NETWORK = {"aps": 3, "users": 3, "pilot_length": 2, "elements": 9}
SMALL = {"name": "hotspot", **NETWORK, "generations": 12, "realizations": 2, "progress": False}
FLAGS = ["--set=name=hotspot", *(f"--set={n}={v}" for n, v in NETWORK.items()), "--no-plot"]
SYSTEMS = [
    {"objective": "proportional", "power": "optimised", "decoding": "lsfd"},
    {"link": "downlink", "objective": "max-min", "phase_bits": 1},
    {"link": "downlink", "power": "optimised", "phase_bits": 2},
    {"processing": "local-mmse", "draws": 100},
    {"link": "downlink", "processing": "central-mmse", "draws": 100, "power": "optimised"},
]
HARDWARE = {
    "passive": {},
    "lossy": {"amplitude_min": 0.3, "phase_error_deg": 10},
    "grouped": {"group_size": [1, 3]},
    "active": {"surface_type": "active", "surface_power_mw": 0.01},
    "switching": {"surface_type": "star", "star_mode": "switching"},
}


def drops(count=3, **settings):
    return [generate_statistics("hotspot", 2, i, **NETWORK | settings) for i in range(count)]


@pytest.mark.parametrize("kind", ["active", "splitting"])
def test_the_mean_has_the_slopes_of_its_values(kind):
    system = System(**KINDS[kind], power="optimised", objective="proportional")
    links = [link_of(noisy_statistics(np.random.default_rng(seed)), system) for seed in range(3)]
    problem = problem_over("memetic", links, SearchOptions(tolerance=0))
    point, direction = problem.space.random(2, np.random.default_rng(0))
    values, slopes = problem.objective.slopes(point[None])
    ahead, behind = problem.objective.values(point + 1e-6 * np.outer([1, -1], direction))
    assert (ahead - behind) / 2e-6 == pytest.approx(slopes.imag[0] @ direction, rel=1e-5)
    assert values == pytest.approx(problem.objective.values(point[None]))


@pytest.mark.parametrize("design", ["memetic", "static"])
def test_a_list_gets_the_best_of_all_vectors_for_its_mean(design):
    stats = drops(5, elements=6)
    every = np.pi * (np.arange(64)[:, None] >> np.arange(6) & 1)
    means = np.mean([SumThroughput(each)(every) for each in stats], axis=0)
    found = solve(stats, design, phase_bits=1, generations=60, islands=3)
    assert found.objective == pytest.approx(means.max(), rel=1e-9 if design == "memetic" else 2e-3)
    rates = [SumThroughput(each).user_throughput(found.phases) for each in stats]
    np.testing.assert_allclose(found.user_throughput, rates, rtol=1e-9)
    assert found.sum_throughput == pytest.approx(np.sum(rates) / 5)


@pytest.mark.parametrize("design", ["memetic", "ide", "nmse", "static", "random", "no-ris"])
def test_each_of_a_list_keeps_its_own_powers_and_its_limit(design):
    stats, system = drops(), HARDWARE["active"] | {"objective": "max-min", "power": "optimised"}
    found = solve(stats, design, generations=10, **system)
    assert (found.powers.shape, found.surface_output_mw.shape) == ((3, 3), (3, 1))
    assert (found.surface_output_mw <= 0.01).all()
    if design not in ("random", "no-ris"):
        each = [SumThroughput(s, **system) for s in stats]
        values = [
            f(found.phases, p, gains=found.gains) for f, p in zip(each, found.powers, strict=True)
        ]
        assert found.objective == pytest.approx(np.mean(values), rel=1e-7)


@pytest.mark.parametrize(
    ("stats", "design", "cause"),
    [
        (lambda: [], "memetic", "empty list"),
        (lambda: [*drops(1), "a.npz"], "memetic", "is a str"),
        (lambda: drops(1) + drops(1, elements=4), "memetic", r"stats\[1\] has .* 4 elements"),
        (lambda: drops(1)[0], "static", "give a list"),
        (lambda: drops(2), "stale", "run it in a study"),
        (lambda: drops(2), {"mine": lambda objective, rng: 0}, "stats is a list"),
    ],
)
def test_what_cannot_share_a_design_is_refused(stats, design, cause):
    with pytest.raises(InputError, match=cause):
        solve(stats(), design)


@crossed(5, kind=HARDWARE, number=range(len(SYSTEMS)))
def test_no_design_sees_the_drop_that_judges_it(kind, number):
    settings = SMALL | SYSTEMS[number] | HARDWARE[kind] | {"training_drops": 5, "realizations": 1}
    settings |= {"surfaces": [{"position": [15, 15], "facing_deg": 0}], "generations": 6}
    settings |= {"direct_probability": 1}
    designs = ["static", "robust", "stale"]
    still, moved = (run_study(**settings, designs=designs, user_shift_m=d) for d in (0, 7))
    for name in {"phases", "splits", "transmission_phases"} & set(still):
        np.testing.assert_array_equal(still[name], moved[name])
    assert (still.user_throughput != moved.user_throughput).any()
    if bits := settings.get("phase_bits"):
        np.testing.assert_allclose(np.sin(moved.phases * 2 ** (bits - 1)), 0, atol=1e-9)
    if kind == "active":
        assert (moved.surface_output_mw <= 0.01).all()


def test_each_design_is_best_where_it_expects_the_users():
    settings = SMALL | {"elements": 36, "generations": 30, "realizations": 6, "users": 2}
    settings |= {"training_drops": 12, "robust_radius_m": 8, "user_x_m": [15, 35]}
    designs = ["random", "static", "robust", "stale", "memetic"]
    results = run_study(**settings, designs=designs, sweep={"user_shift_m": [0, 6]})
    still, moved = (results.sum_throughput.sel(user_shift_m=d) for d in (0, 6))
    np.testing.assert_allclose(still.sel(design="stale"), still.sel(design="memetic"), rtol=1e-9)
    random, static, robust, stale, fresh = moved.mean("realization").sel(design=designs).values
    assert fresh > robust > max(stale, static)
    assert static > random


@pytest.fixture
def searches(monkeypatch):
    """The realizations whose streams each search over drops took."""
    taken, search_over = [], Designer.search_over

    def counted(self, *arguments):
        taken.append(self.index)
        return search_over(self, *arguments)

    monkeypatch.setattr(Designer, "search_over", counted)
    return taken


def test_a_site_has_one_static_design_which_a_file_can_carry_on(cli, tmp_path, searches):
    tables = saved(tmp_path / "site", *made_up_site(users=12))
    site = [f"--set={name}={value}" for name, value in (tables | {"users": 3}).items()]
    site += ["--elements=9", "--no-plot", "--power=optimised"]
    cli(*site, "--designs=static", "--realizations=4", "--generations=8", "--set=training_drops=5")
    assert searches == [0]
    first = xr.load_dataset("results.nc")
    assert np.ptp(first.phases.values, axis=0).max() == 0
    cli("phases", "results.nc", "--realization=1", "--output=one.csv")
    np.save("one.npy", first.phases.values[0, 0])
    stored = "--designs=a=one.csv,b=one.npy,static=results.nc"
    printed = cli(*site, stored, "--realizations=6", "--output=more.nc").err
    assert printed.count("serves every realization") == 3
    more = xr.load_dataset("more.nc").sum_throughput.values
    np.testing.assert_allclose(more[:4], np.tile(first.sum_throughput, 3), rtol=1e-5)
    cli(*site, "--designs=static", "--realizations=1", "--set=training_drops=1", "--output=1.nc")
    assert "serves every" in cli(*site, "--designs=a=1.nc", "--realizations=2", "--output=2.nc").err


def test_a_sweep_of_the_shift_finds_each_design_once(searches):
    run_study(**SMALL, designs=["robust"], training_drops=4, sweep={"user_shift_m": [0, 1, 2]})
    assert searches == [0, 1]


def test_a_users_design_may_keep_such_a_name(cli, refused, tmp_path):
    (tmp_path / "mine.py").write_text("def robust(objective, rng):\n    return [1.0] * 9\n")
    study = [*FLAGS, "--generations=4", "--realizations=2"]
    cli(*study, "--designs=mine.py:robust")
    np.testing.assert_array_equal(xr.load_dataset("results.nc").phases, 1)
    assert "robust was one of your own" in refused(*study, "--designs=robust", "--resume")
    cli(*study, "--designs=robust", "--output=ours.nc", "--set=training_drops=64")
    assert "different studies" in refused("merge", "results.nc", "ours.nc", "--output=both.nc")


def test_files_of_statistics_have_no_other_drops(cli, refused):
    cli("scenario", *FLAGS[:-1], "--output=a.npz")
    assert "needs a scenario" in refused("--statistics=a.npz", "--designs=static")


def test_they_are_the_same_on_any_ranks_and_after_any_stop(cli, monkeypatch):
    study = [*FLAGS, "--designs=static,robust,stale", "--realizations=2", "--generations=9"]
    study += ["--islands=2", "--set=training_drops=5", "--power=optimised", "--set=user_shift_m=2"]
    execute([*mpirun(2), *PROGRAM, *study, "--rings=1", "--output=ranks.nc"])
    asked = itertools.count(1)

    def should_stop(worker):
        worker._alarm.raised |= next(asked) % 7 == 0
        return worker._alarm.raised

    monkeypatch.setattr(Worker, "should_stop", should_stop)
    stops = list(itertools.takewhile(bool, (main([*study, "--resume"]) for _ in range(99))))
    assert set(stops) == {75}
    assert len(stops) >= 6
    assert_same_results("ranks.nc", "results.nc")
