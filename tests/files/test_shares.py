"""The downlink's shares, as users save them."""

import numpy as np
import pandas as pd
import pytest
from scipy import io, sparse

from island_ris import InputError
from island_ris.files.phases import load_powers
from island_ris.links.downlink.shares import ApShares
from tests.support import load_phases, save_phases

SHARES = np.array([[0.5, 0.25], [0, 1], [0.125, 0.75]])
SQUARE = SHARES[:2]


def allowed(shape):
    return ApShares(np.ones(shape, bool), np.ones(shape))


def read(tmp_path, text, shape=(3, 2)):
    (tmp_path / "s.csv").write_text(text)
    return load_powers(tmp_path / "s.csv", allowed(shape)).tolist()


@pytest.mark.parametrize(
    "text",
    [
        "0.5,0.25\n0,1\n0.125,0.75",
        "0.5 0 0.125\n0.25 1 0.75",
        "0,5;0,25\n0;1\n0,125;0,75",
        "Shares of each AP\nuser 1,user 2\n0.5,0.25\n0,1\n0.125,0.75",
        '"","V1","V2"\n"1",0.5,0.25\n"2",0,1\n"3",0.125,0.75',
        '"V1" "V2"\n"1" 0.5 0.25\n"2" 0 1\n"3" 0.125 0.75',
        "ap,UE2,UE1\nAP3,0.75,0.125\nAP1,0.25,0.5\nAP2,1,0",
        "1,0.5,0.25\n2,0,1\n3,0.125,0.75",
        "ap,power 1 (%),power 2 (%)\n0,50,25\n1,0,100\n2,12.5,75",
        "user,ap,power\n1,1,0.5\n1,3,0.125\n2,1,0.25\n2,2,1\n2,3,0.75",
        "# ap user share\n2 1 0.75\n0 0 0.5\n0 1 0.25\n1 1 1\n2 0 0.125",
    ],
)
def test_typed_shares(tmp_path, text):
    assert read(tmp_path, text) == SHARES.tolist()


@pytest.mark.parametrize("shape", [(3, 2), (2, 3), (4, 4), (2, 2), (1, 3), (3, 1), (1, 1), (5, 4)])
@pytest.mark.parametrize("index", [True, False])
@pytest.mark.parametrize("header", [True, False])
def test_what_pandas_writes(tmp_path, shape, index, header):
    shares = np.random.default_rng(0).random(shape) / shape[1]
    frame = pd.DataFrame(shares)
    assert read(tmp_path, frame.to_csv(index=index, header=header), shape) == shares.tolist()
    links = frame.rename_axis(index="ap", columns="user").stack().rename("power").reset_index()
    assert read(tmp_path, links.to_csv(index=index), shape) == shares.tolist()


@pytest.mark.parametrize(
    "text",
    [
        "0.5,0.25\n0,1",
        "AP 1,AP 2\n0.5,0\n0.25,1",
        "# ap1 ap2\n0.5 0\n0.25 1",
        "user,0,1\n0,0.5,0\n1,0.25,1",
        "ap,0,1\n0,0.5,0.25\n1,0,1",
        "user 1,0.5,0\nuser 2,0.25,1",
    ],
)
def test_a_square_is_ap_by_user_unless_its_labels_say_otherwise(tmp_path, text):
    assert read(tmp_path, text, (2, 2)) == SQUARE.tolist()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0.5\n1", "matrix of 3 APs × 2 users"),
        ("0.5,0,0.125,0.25,1,0.75", "matrix of 3 APs"),
        ("0.1,0.1\n0.5,0.25\n0,1\n0.125,0.75", "matrix of 3 APs"),
        ("AP 1,AP 2\n0.5,0.25\n0,1\n0.125,0.75", "matrix of 3 APs"),
        ("0.5,0.75\n0,1\n0,0", "1.25 times the power of AP 0"),
        ("Powers in mW\n0.5,0.25\n0,1\n0,0", "watts"),
        ("0.5,0.25\n0,nan\n0,0", "row 2, column 2"),
        ("ap,user,power\n1,1,0.5\n2,1,0.5", "from 0 or from 1"),
        ("ap,user,power\n0,0,0.5\n0,0,0.25", "twice"),
        ("ap,user,power\n0,1,0.5\n2,2,0.25", "users from 1 to 2"),
        ("ap,user,power\n0,0,0.5\n0.5,1,0.25", "whole number"),
    ],
)
def test_bad_shares_are_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=f"s.csv: .*{cause}"):
        read(tmp_path, text)


def test_binary_files(tmp_path):
    np.save(tmp_path / "a.npy", np.asfortranarray(SHARES))
    np.savez(tmp_path / "b.npz", powers=SHARES.T, other=1)
    io.savemat(tmp_path / "c.mat", {"rho": SHARES})
    io.savemat(tmp_path / "d.mat", {"eta": sparse.csc_array(SHARES), "theta": [1, 2]})
    for path in tmp_path.iterdir():
        assert load_powers(path, allowed((3, 2))).tolist() == SHARES.tolist()
    io.savemat(tmp_path / "square.mat", {"powers": SQUARE})
    assert load_powers(tmp_path / "square.mat", allowed((2, 2))).tolist() == SQUARE.tolist()
    np.save(tmp_path / "flat.npy", SHARES.ravel())
    with pytest.raises(InputError, match=r"flat.npy: powers has shape \(6,\)"):
        load_powers(tmp_path / "flat.npy", allowed((3, 2)))


@pytest.mark.parametrize("suffix", [".mat", ".npy", ".csv"])
@pytest.mark.parametrize(
    ("count", "shape"), [(0, (3, 2)), (1, (1, 1)), (3, (3, 3)), (30, (1, 4)), (4, (60, 20))]
)
def test_whatever_is_saved_reads_back_equal(tmp_path, suffix, count, shape):
    rng, path = np.random.default_rng(0), tmp_path / f"p{suffix}"
    phases, shares = rng.uniform(-3, 3, count), rng.dirichlet(np.ones(shape[1]), shape[0])
    save_phases(phases, path, shares)
    assert load_powers(path, allowed(shape)).tolist() == shares.tolist()
    assert not count or load_phases(path, count).tolist() == phases.tolist()
