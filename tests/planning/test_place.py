"""`place`, from the command line and from Python."""

import json
import shutil
import signal
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from island_ris import InputError, SumThroughput, generate_statistics, place
from island_ris.toml_text import write_value
from tests.sites import made_up_site, saved
from tests.support import (
    DATA,
    PROGRAM,
    execute,
    finish,
    kill,
    mpirun,
    ranks_of,
    started,
    wait_for,
)

# Surfaces 1 and 3 stand by the users. The others are far off, or look away.
WALLS = [([-300, 0], 0), ([0, -8], 0), ([0, 0], 180), ([0, 8], 0), ([-200, 90], 0)]
NETWORK = {"aps": 2, "antennas": 1, "users": 2, "elements": 9, "user_y_m": [-10, 10]}
NETWORK |= {"surfaces": [{"position": at, "facing_deg": facing} for at, facing in WALLS]}
SMALL = {"name": "campus", **NETWORK, "realizations": 3, "training_drops": 6, "generations": 4}
QUICK = SMALL | {"designs": ["no-ris", "lbfgs"], "progress": False}


@pytest.fixture
def study(cli):
    lines = [f"{name} = {write_value(value)}" for name, value in SMALL.items()]
    Path("walls.toml").write_text("\n".join([*lines, 'designs = ["no-ris", "lbfgs"]']))
    return ["place", "walls.toml", "--choose=2", "--no-plot"]


def test_the_study_that_it_writes_gives_its_figures(cli, study):
    printed = cli(*study[:-1], "--json", "--output=plans/a b.toml")
    found = json.loads(printed.out)
    assert found["chosen"] == [1, 3]
    assert "island-ris run 'plans/a b.toml'" in printed.err
    assert Path("plans/a b.png").stat().st_size > 10_000
    assert "warning" not in cli("run", "plans/a b.toml", "--no-plot").err
    without, with_them = xr.load_dataset("plans/a b.nc").objective.mean("realization").values
    none, one, both = found["steps"]
    assert (none["mean"], both["mean"]) == pytest.approx((without, with_them), rel=1e-9)
    assert both["difference"] == pytest.approx(both["mean"] - one["mean"])
    low, gain, high = (found["total"][name] for name in ("gain_low", "gain", "gain_high"))
    assert low < gain == pytest.approx(100 * (with_them / without - 1)) and gain < high
    assert all(each["difference"] < 0 for each in found["runners_up"])


def test_it_chooses_on_other_drops_than_it_reports():
    seen = []

    def spy(objective, rng):
        seen.append(objective.stats.beta.tobytes())
        return np.zeros(9 * objective.stats.surfaces)

    found = place(1, **QUICK | {"designs": [spy], "use_surfaces": [4, 3]})
    reported = [generate_statistics("campus", 1, i, **NETWORK) for i in range(3)]
    assert (len(set(seen[:12])), len(seen)) == (6, 18)
    assert set(seen[12:]) == {each.beta.tobytes() for each in reported}
    assert not set(seen[:12]) & set(seen[12:])
    own = [
        generate_statistics("campus", 1, i, **NETWORK, use_surfaces=found.chosen) for i in range(3)
    ]
    assert found.total.mean == pytest.approx(np.mean([SumThroughput(s)(np.zeros(9)) for s in own]))
    assert found.study_file is None


def test_on_a_site_it_finds_one_static_design_for_each_subset(cli, tmp_path):
    saved(tmp_path / "site", *made_up_site(users=9, surfaces=3))
    flags = ["--set", "paths=site/paths.csv", "nodes=site/nodes.csv", "users=3", "training_drops=4"]
    flags += ["--designs=static", "--elements=4", "--generations=4", "--realizations=3"]
    found = json.loads(cli("place", "--choose=2", *flags, "--output=out/p", "--json").out)
    _, *trials = map(json.loads, Path("out/p.trials").read_text().splitlines())
    designed = [(*t["surfaces"], t["drop"] > 9) for t in trials if "design" in t]
    assert sorted(designed) == sorted(
        {(*t["surfaces"], t["drop"] > 9) for t in trials} - {(False,)}
    )
    cli("run", "out/p.toml", "--no-plot")
    assert xr.load_dataset("out/p.nc").objective.mean() == pytest.approx(found["total"]["mean"])


def test_a_surface_is_not_marked_down_for_reaching_a_weak_user():
    paths, nodes = made_up_site(users=4, surfaces=2)
    shadowed = paths.link.str.startswith("user") & (paths.source == 0)
    paths = paths[~shadowed | ((paths.link == "user-surface") & (paths.target == 1))]
    site = {"paths": paths, "nodes": nodes, "elements": 4, "objective": "max-min"}
    with pytest.warns(UserWarning, match="the same one chooses and judges"):
        found = place(1, **site, designs=["mse"], training_drops=1, realizations=1, progress=False)
    assert (found.chosen, found.steps[0].mean, found.runners_up[0].mean) == ([1], 0, 0)
    assert "use_surfaces = [1], for mse" in str(found)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--choose=6"], "choose is 6; expected a number of surfaces from 1 to 5"),
        (["--choose=0"], "choose is 0"),
        (["--set=use_surfaces=[1]"], "from 1 to 1"),
        (["--sweep=elements=4,9"], "the study sweeps elements"),
        (["--designs=no-ris"], "that is no-ris"),
        (["--designs=a=b.npy"], "a stored design"),
        (["--shard=0/2"], "--shard is for `run` alone"),
        (["--output=walls.toml", "--overwrite"], "both an input and the output"),
        (["--output=."], "expected the name of a file"),
        (["--output=plans/"], "output is 'plans/'"),
        (["--trust=lbfgs"], "if it is your own"),
        (["--group-size=2,2"], "group_size"),
    ],
)
def test_bad_requests_are_refused(cli, study, flags, cause):
    assert cause in cli(*study, *flags, expect=2).err.splitlines()[-1]
    assert not Path("results_placed.toml").exists()


def test_nothing_is_replaced_unasked(cli, refused, study):
    Path("results_placed.toml").write_text("mine")
    assert "already exists" in refused(*study, "--resume")
    assert "Nothing was written" in cli(*study, "--overwrite", "--dry-run").out
    assert Path("results_placed.toml").read_text() == "mine"
    first = cli(*study, "--overwrite").out
    assert "--resume to continue it" in refused(*study)
    assert "seed was 1 and is now 2" in refused(*study, "--resume", "--seed=2")
    journal = Path("results_placed.trials")
    head, _, *lines = journal.read_text().splitlines()
    journal.write_text("\n".join([head, "\0\0{", *lines])[:-9])
    again = cli(*study, "--resume")
    assert (again.out, "made again: 1" in again.err) == (first, True)
    assert len(journal.read_text().splitlines()) == len(lines) + 2
    journal.write_text("something else")
    assert "holds no trials" in refused(*study, "--resume")


def test_stored_trials_are_taken_over(cli, study):
    shutil.copy(DATA / "formats/placement-4.trials", "results_placed.trials")
    before = Path("results_placed.trials").read_text()
    assert json.loads(cli(*study, "--resume", "--json").out)["chosen"] == [1, 3]
    assert Path("results_placed.trials").read_text().split("\n")[1:] == before.split("\n")[1:]
    shutil.copy(DATA / "formats/placement-4.trials", "results_placed.trials")
    assert "wavefront" in cli(*study, "--resume", "--set=wavefront=spherical", expect=2).err


def test_a_failing_design_is_named_with_its_surfaces():
    def broken(objective, rng):
        raise RuntimeError("no luck")

    with pytest.raises(
        InputError, match=r"with surfaces \[0\]: design broken failed in a drop that.*luck"
    ):
        place(1, **QUICK | {"designs": [broken]})


@pytest.mark.parametrize(
    "ending", [signal.SIGKILL, pytest.param(signal.SIGUSR1, marks=pytest.mark.slow)]
)
def test_any_ranks_give_the_same_choice_even_after_a_kill(cli, study, ending):
    study = [*study, "--json", "--generations=12"]
    journal = Path("results_placed.trials")
    with started([*mpirun(3), *PROGRAM, *study]) as process:
        wait_for(lambda: journal.exists() and journal.read_text().count("\n") > 5)
        ranks = ranks_of(process)
        kill(ranks) if ending == signal.SIGKILL else ranks[-1].send_signal(ending)
        assert finish(process).returncode == 75 or ending == signal.SIGKILL
    saved_lines = journal.read_text().splitlines()[:-1]
    resumed = execute([*mpirun(2), *PROGRAM, *study, "--resume"]).stdout
    lines = journal.read_text().splitlines()
    assert lines[: len(saved_lines)] == saved_lines
    assert len(set(lines)) == len(lines) > len(saved_lines) + 1
    assert cli(*study, "--overwrite").out == resumed
    assert sorted(journal.read_text().splitlines()) == sorted(lines)


WEIGHTED = """
import os, pathlib
print("loaded")
def net(objective, rng):
    print("hello"), os.system("echo from a process")
    return [float(pathlib.Path("w.txt").read_text()) * n for n in range(objective.elements)]
"""


def test_a_resume_notices_that_a_design_has_other_data(cli, study):
    Path("w.py").write_text(WEIGHTED)
    Path("w.txt").write_text("0.1")
    study = [*study, "--designs=w.py:net", "--choose=1", "--set=training_drops=1", "--resume"]
    first = cli(*study).out
    assert cli(*study).out == first
    Path("w.txt").write_text("0.2")
    assert "the design net has changed" in cli(*study, expect=2).err
    Path("w.py").write_text(f"{WEIGHTED}\nunused = 1")
    assert cli(*study, "--trust=net").out == first


def test_json_is_alone_on_the_output_whatever_a_design_prints(cli, study):
    Path("w.py").write_text(WEIGHTED)
    Path("w.txt").write_text("0.1")
    study = [*study, "--designs=w.py:net", "--choose=1", "--set=training_drops=1", "--json"]
    assert json.loads(cli(*study, "--dry-run").out)["trials"] > 5
    printed = execute([*mpirun(2), *PROGRAM, *study])
    found = json.loads(printed.stdout)
    assert [at[:2] for at in found["positions"]] == [WALLS[n][0] for n in found["chosen"]]
    assert all(text in printed.stderr for text in ("loaded", "hello", "from a process"))


def test_a_resume_keeps_an_edited_plan_and_leaves_no_stale_map(cli, study):
    cli(*study, "--choose=1")
    plan, picture = Path("results_placed.toml"), Path("results_placed.png")
    plan.write_text(edited := f"{plan.read_text()}# mine\n")
    picture.touch()
    assert "is kept as results_placed.earlier-1.toml" in cli(*study, "--resume").err
    assert Path("results_placed.earlier-1.toml").read_text() == edited
    assert "2 of 5" in plan.read_text() and not picture.exists()
    assert "kept as" not in cli(*study, "--resume").err


def test_a_program_keeps_its_study_and_hears_what_the_plan_lacks(study):
    with pytest.raises(InputError, match="both an input and the output"):
        place(1, "walls.toml", output="walls", overwrite=True)

    def level(objective, rng):
        return np.zeros(objective.elements)

    with pytest.warns(UserWarning, match="cannot name the function level"):
        place(1, "walls.toml", output="plan", designs=[level], training_drops=1, progress=False)


def test_a_site_with_all_its_users_has_no_unseen_drop():
    paths, nodes = made_up_site(users=3, surfaces=2)
    site = {"paths": paths, "nodes": nodes, "elements": 4, "users": "all", "realizations": 1}
    with pytest.warns(UserWarning, match="all of the site's users") as heard:
        place(1, **site, designs=["static"], training_drops=1, generations=1, progress=False)
    assert [" sees " in str(each.message) for each in heard] == [True, False]
