"""`evaluate` and `verify` with powers, decodings and objectives."""

import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from scipy import io

from tests import general
from tests.support import DATA, SMALL_FLAGS, case, save_phases

WIDER = DATA / "wider/everything.npz"
GIVEN = json.loads((DATA / "wider/expected.json").read_text())["everything"]


def evaluated(cli, *words):
    return json.loads(cli("evaluate", *words, "--json").out)


@pytest.mark.parametrize("decoding", ["equal", "lsfd"])
@pytest.mark.parametrize("name", ["both.mat", "both.npy", "both.csv"])
def test_one_file_gives_phases_and_powers(cli, name, decoding):
    save_phases(np.array(GIVEN["phases"]), Path(name), np.array(GIVEN["powers"]))
    found = evaluated(cli, WIDER, "--phases", name, "--powers", name, "--decoding", decoding)
    np.testing.assert_allclose(found["sinr"], GIVEN["sinr"][decoding], rtol=1e-9)
    assert found["powers"] == GIVEN["powers"]
    assert f"unless you add --powers {name}" in cli("evaluate", WIDER, "--phases", name).err


def test_the_objective_is_printed_beside_the_sum(cli):
    stats = case("planar") | {"weights": np.ones(6)}
    np.savez("drop.npz", **stats)
    rates = general.user_throughput(stats, np.zeros(16))
    for objective, value in ("max-min", rates.min()), ("proportional", np.prod(rates) ** (1 / 6)):
        found = evaluated(cli, "drop.npz", "--objective", objective)
        assert found["objective"] == pytest.approx(value, rel=1e-9)
        assert found["sum_throughput"] == pytest.approx(rates.sum(), rel=1e-9)
    assert f"max-min: {rates.min():#.5g}" in cli("evaluate", "drop.npz", "--objective=max_min").out


def test_verify_simulates_the_given_powers_and_decoding(cli):
    io.savemat("both.mat", {name: GIVEN[name] for name in ("phases", "powers")})
    flags = ["--phases=both.mat", "--powers=both.mat", "--decoding=lsfd", "--draws=4000"]
    printed = cli("verify", WIDER, *flags).out
    assert all(f"{sinr:.5g}" in printed for sinr in GIVEN["sinr"]["lsfd"])
    assert "They agree" in printed


def test_a_result_file_supplies_its_own_settings(cli, small):
    small("--designs=random", "--decoding=lsfd", "--objective=max-min", "--power=optimised")
    stored = xr.load_dataset("results.nc").sel(realization=1, design="random")
    cli("scenario", *SMALL_FLAGS, "--realization=1", "--output=drop.npz")
    flags = ["drop.npz", "--phases=results.nc", "--realization=1"]
    found = evaluated(cli, *flags)
    np.testing.assert_allclose(found["user_throughput"], stored.user_throughput, rtol=1e-6)
    assert found["objective"] == pytest.approx(stored.user_throughput.min().item(), rel=1e-6)
    assert evaluated(cli, *flags, "--decoding=equal")["sum_throughput"] < found["sum_throughput"]
    assert "They agree" in cli("verify", *flags[1:], "--draws=2000").out


def test_a_result_file_supplies_the_powers_of_its_best_design(cli, small):
    small("--designs=random,mse", "--realizations=1", "--power=optimised", "--objective=max-min")
    stored = xr.load_dataset("results.nc").squeeze("realization")
    powers = stored.powers.isel(design=stored.objective.argmax("design")).values
    cli("scenario", *SMALL_FLAGS, "--output=drop.npz")
    found = evaluated(cli, "drop.npz", "--phases=results.nc")
    cli("phases", "results.nc", "--output=best.csv")
    assert found == evaluated(
        cli, "drop.npz", "--phases=best.csv", "--powers=best.csv", "--objective=max-min"
    )
    assert found["powers"] == powers.tolist() != [1] * 4


def test_realization_chooses_among_statistics(cli, refused):
    stats = case("planar")
    np.savez("many.npz", **stats | {"beta": np.stack([stats["beta"], 9 * stats["beta"]])})
    truth = general.sinr(stats | {"beta": 9 * stats["beta"]}, np.zeros(16))
    np.testing.assert_allclose(evaluated(cli, "many.npz", "--realization=1")["sinr"], truth)
    cli("scenario", "--statistics=many.npz", "--realization=1", "--output=one.npz")
    np.testing.assert_allclose(evaluated(cli, "one.npz")["sinr"], truth)
    assert "--realization" in refused("evaluate", "many.npz")
    assert "no realization 1" in refused("evaluate", "one.npz", "--realization=1")


def test_bad_flags_get_one_message(cli, refused):
    np.save("few.npy", [1, 1])
    assert "one for each user" in refused("evaluate", WIDER, "--powers=few.npy")
    assert "'equal' or 'lsfd'" in refused("verify", WIDER, "--decoding=mmse")
    assert "result file" in refused("evaluate", WIDER, "--design=ide")
    printed = cli("scenario", *SMALL_FLAGS, "--set=generations=5", "--output=drop.npz").err
    assert "generations has no effect" in printed
