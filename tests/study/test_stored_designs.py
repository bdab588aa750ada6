"""Designs that were found elsewhere, as NAME=FILE."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from island_ris import InputError, SumThroughput, generate_statistics, load_results, solve
from island_ris.study.settings import Study
from tests.support import SMALL, SMALL_FLAGS, assert_same_results

PHASES = np.random.default_rng(1).uniform(-3, 3, (4, 25))
POWERS = np.random.default_rng(2).uniform(0.1, 1, (4, 4))
RUN = "run", *SMALL_FLAGS, "--realizations=3", "--no-plot", "--output=new.nc"


def truth(index, phases, powers=None, **system):
    stats = generate_statistics(realization=index, **SMALL)
    return SumThroughput(stats, realization=index, **system)(phases, powers)


def cells(rows):
    array = np.empty(len(rows), object)
    array[:] = list(rows[:, :, None])
    return array


SAVERS = {
    "rows.mat": lambda name: savemat(name, {"phases": PHASES, "seed": 3}),
    "columns.MAT": lambda name: savemat(name, {"theta": PHASES.T}, appendmat=False),
    "cells.mat": lambda name: savemat(name, {"phases": cells(PHASES)}),
    "turned.npz": lambda name: np.savez(name, phases=PHASES % (2 * np.pi)),
    "with space.npy": lambda name: np.save(name, PHASES[:, None]),
    "rows.csv": lambda name: np.savetxt(name, PHASES, delimiter=","),
    "columns.txt": lambda name: np.savetxt(name, PHASES.T),
    "indexed.csv": lambda name: pd.DataFrame(PHASES).to_csv(name),
    "numbered.csv": lambda name: pd.DataFrame(PHASES).to_csv(name, index=False),
    "german.csv": lambda name: (
        pd.DataFrame(PHASES).add_prefix("phase ").to_csv(name, sep=";", decimal=",")
    ),
}


def test_phases_are_read_as_people_save_them(small):
    for name, save in SAVERS.items():
        save(name)
    small("--designs=" + ", ".join(f"d{n} = {name}" for n, name in enumerate(SAVERS)))
    results = load_results("results.nc")
    assert results.design.values.tolist() == [f"d{n}" for n in range(len(SAVERS))]
    np.testing.assert_allclose(results.phases - PHASES[:3, None], 0, atol=1e-14)
    np.testing.assert_allclose(results.objective[:, 0], [truth(n, PHASES[n]) for n in range(3)])
    assert not results.evaluations.any()


def test_a_finished_study_is_judged_under_another_receiver(small):
    small("--designs=mse,memetic", "--output=old.nc")
    system = {"link": "downlink", "processing": "central-mmse", "draws": 100}
    flags = [f"--{name}={value}" for name, value in system.items()]
    printed = small("--designs=mse for_mr=old.nc:Memetic", *flags, "--set=downlink_power_mw=200")
    assert "other channels" not in printed.err
    old, new = (load_results(name).isel(design=1) for name in ("old.nc", "results.nc"))
    assert (old.phases == new.phases).all()
    expected = [truth(n, old.phases.values[n], **system) for n in range(3)]
    np.testing.assert_allclose(new.objective, expected)
    assert not old.user_throughput_error.any()
    assert new.user_throughput_error.all()


@pytest.mark.parametrize(("change", "name"), [("--seed=2", "seed"), ("--set=aps=7", "aps")])
def test_phases_of_other_channels_get_a_warning(small, change, name):
    small("--designs=no-ris,random", "--output=old.nc")
    assert f"other channels: {name} was" in small("--designs=x=old.nc", change).err


def test_optimised_powers_are_kept_only_for_their_own_problem(small):
    small("--designs=memetic", "--power=optimised", "--output=old.nc")
    again = "--designs=x=old.nc", "--overwrite"
    assert "left out" not in small(*again, "--power=optimised").err
    assert (load_results("results.nc").powers.values == load_results("old.nc").powers.values).all()
    assert "since power differs; all send at full power" in small(*again).err
    assert (load_results("results.nc").powers == 1).all()
    assert (
        "since objective differs" in small(*again, "--power=optimised", "--objective=max-min").err
    )
    assert (np.ptp(load_results("results.nc").user_throughput.values, axis=-1) < 1e-6).all()


def test_powers_from_matlab_are_judged_as_they_are(small, refused):
    savemat("mine.mat", {"phases": PHASES.T, "powers": POWERS.T})
    small("--designs=x=mine.mat", "--power=optimised")
    expected = [truth(n, PHASES[n], POWERS[n]) for n in range(3)]
    np.testing.assert_allclose(load_results("results.nc").objective[:, 0], expected)
    assert "since power is full" in small("--designs=x=mine.mat", "--overwrite").err
    flags = *RUN, "--designs=x=mine.mat", "--power=optimised"
    assert "expected a matrix of 6 APs × 4 users for each" in refused(*flags, "--link=downlink")
    savemat("mine.mat", {"phases": PHASES, "powers": POWERS * [[1], [1], [9], [1]]})
    assert "realization 2: powers holds" in refused(*flags)


@pytest.mark.parametrize(
    ("array", "cause"),
    [
        (PHASES[:2], "lacks realization 2"),
        (PHASES[:, :24], "expected 25 phases for each realization"),
        (np.exp(1j * PHASES), "complex"),
        (PHASES * [[1], [np.nan], [1], [1]], "nan"),
        (np.zeros((25, 25)), "first axis or its last"),
    ],
)
def test_wrong_arrays_are_refused_before_any_work(refused, array, cause):
    savemat("mine.mat", {"phases": array})
    line = refused(*RUN, "--designs=mse,x=mine.mat")
    assert "design x: mine.mat" in line
    assert cause in line.replace("NaN", "nan")
    assert not list(Path().glob("*.nc"))


def test_wrong_result_files_and_names_are_refused(small, refused):
    small("--designs=no-ris,mse,random", "--output=old.nc")
    for words, cause in {
        "--designs=x=old.nc": "choose one",
        "--designs=x=old.nc:no-ris": "has no phases",
        "--designs=x=old.nc:mse --realizations=4": "lacks realization 3",
        "--designs=x=old.nc:mse --set=elements=36": "expected 1 × 36",
        "--designs=x=old.nc:mse --output=old.nc --overwrite": "both an input and the output",
        "--designs=x=absent.mat": "absent.mat",
        "--designs=x=old.xlsx": "expected a file",
        "--designs==old.nc:mse": "needs a name",
        "--designs=ide=old.nc:mse": "one of our designs",
        "--designs=old.nc:mse": "NAME=FILE",
    }.items():
        assert cause in refused(*RUN, *words.split())
    assert "no surface" in refused("run", "--designs=x=old.nc:mse", "--set=surfaces=[]")
    with pytest.raises(InputError, match="for a study"):
        solve(generate_statistics(**SMALL), "x=old.nc:mse")


def test_a_stored_design_joins_a_study_and_may_not_change_in_silence(small, refused, cli):
    np.save("mine.npy", PHASES)
    small("--designs=mse,x=mine.npy", "--output=whole.nc", "--realizations=4")
    small("--designs=mse", "--output=new.nc")
    small("--designs=mse,x=mine.npy", "--output=new.nc", "--resume")
    small("--designs=mse,x=mine.npy", "--output=new.nc", "--resume", "--realizations=4")
    assert_same_results("new.nc", "whole.nc")
    np.save("mine.npy", PHASES[::-1])
    flags = "--designs=mse,x=mine.npy", "--output=new.nc", "--resume", "--realizations=4"
    line = refused(*RUN, "--generations=10", "--population=8", *flags)
    assert "the phases of x in realization 0 differ" in line
    small(*flags, "--redo=x")
    assert (load_results("new.nc").phases.sel(design="x") == PHASES[::-1]).all()


def test_a_study_file_finds_its_phases_beside_it(cli):
    Path("folder").mkdir()
    np.save("folder/mine.npy", PHASES)
    Path("folder/study.toml").write_text('designs = ["mine=mine.npy"]')
    cli(*RUN, "folder/study.toml")
    assert '"mine=mine.npy"' in load_results("new.nc").study.item()


def test_names_that_were_free_stay_free():
    designs = ["a=b.py:f", "python:steps=9", "x.py:memetic_mr", "for_mr=C:/a b/old.nc:ide"]
    assert Study.of({"designs": designs}).labels == ("f", "steps=9", "memetic_mr", "for_mr")
