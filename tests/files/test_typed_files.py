"""Files of phases, powers and positions, as people type and save them."""

import json

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy import io

from island_ris import InputError
from island_ris.files.phases import load_powers
from island_ris.objective.powers import UserPowers
from island_ris.study.positions import with_positions
from tests.support import DATA, EXPECTED, load_phases, save_phases

PHASES = [0.5, -1.25, 3.0, 0.0]
ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")


def phases_of(tmp_path, text, encoding="utf-8"):
    (tmp_path / "phases.csv").write_bytes(text.encode(encoding))
    return load_phases(tmp_path / "phases.csv", 4).tolist()


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ENCODINGS)
def test_encodings_and_line_ends(tmp_path, encoding, ending):
    text = ending.join(["Phase é", *map(str, PHASES)])
    assert phases_of(tmp_path, text, encoding) == PHASES


@pytest.mark.parametrize(
    "text",
    [
        "0.5,-1.25,3,0",
        "0.5, -1.25, 3, 0,\n",
        "   5.0e-01  -1.25E+00   3.   .0\n",
        "0,5;-1,25;3;0",
        "sep=;\n0,5;\n-1,25;\n3;\n0;\n;\n",
        "0,5\n-1,25\n3\n0\n",
        '"0,5","-1,25","3","0"',
        "0,5\t-1,25\t3\t0",
        "0,5 -1,25 3 0",
        "# from MATLAB\n\n0.5\n\n−1.25\n3\n0\n\n",
        "Phases of drop 7\nPHASE\n0.5\n-1.25\n3\n0",
        "Run 7,2026\n\nelement,phase\n1,0.5\n2,-1.25\n3,3\n4,0",
        ",0\n0,0.5\n1,-1.25\n2,3.0\n3,0.0\n",
        "row;Theta (rad);gain\n0;0,5;1\n0;-1,25;1\n1;3;1\n1;0;1",
        "n,phase,note\n1,0.5,edge\n2,-1.25,\n3,3,checked twice\n4,0.0,ok",
        "side;phase (rad);tilt (deg)\nleft;0,5;1\nleft;-1,25;1\nright;3;1\nright;0;1",
        "Drop 7; seed 1\n\nphases, in order\n0.5 -1.25 3 0",
        "Optimal phases\n0.5\n-1.25\n3\n0",
        "p1,p2,p3,p4\n0.5,-1.25,3,0",
        "phases,0.5,-1.25,3,0",
        "[0.5, -1.25, 3, 0]",
        "element,note,phase\n1,edge; left,0.5\n2,ok,-1.25\n3,a|b,3\n4,phase ok,0",
        "n,note,phase\n1,a;b,0.5\n2,a;b,-1.25\n3,a;b,3\n4,a;b,0",
        'n,note,phase\n1,"two\nlines",0.5\n2,,-1.25\n3,5" off,3\n4,,0',
        "element,note,phase\n-,-,rad\n1,ok,0.5\n2,ok,-1.25\n3,ok,3\n4,ok,0",
        "element,phase\n3,3\n1,0.5\n4,0\n2,-1.25",
        "phase;Element No.\n3;2\n0,5;0\n0;3\n-1,25;1",
        ",phase\n2,3\n0,0.5\n3,0\n1,-1.25",
        ",element,phase\n0,3,3\n1,1,0.5\n2,4,0\n3,2,-1.25",
        "# element phase\n3 3\n1 0.5\n4 0\n2 -1.25",
        "#,phase\n3,3\n1,0.5\n4,0\n2,-1.25",
        "surface,element,phase\n2,1,3\n1,1,0.5\n2,2,0\n1,2,-1.25",
        "element,3,1,4,2\nphase,3,0.5,0,-1.25",
        "0,1,2,3\n0.5,-1.25,3,0",
        "e3,3\ne1,0.5\ne4,0\ne2,-1.25",
        "Drop 7\n,,phase\n,,0.5\n,,-1.25\n,,3\n,,0",
        "n  phase (rad)\n1  0.5\n2 -1.25\n3  3\n4  0",
        "phase,phase error\n0.5,1\n-1.25,1\n3,1\n0,1",
        "phase in (-pi; pi]\n0.5\n-1.25\n3\n0",
    ],
)
def test_typed_phases(tmp_path, text):
    assert phases_of(tmp_path, text) == PHASES


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0,5\n1,25\n2,5\n3,75", "commas could separate columns or mark decimals"),
        ("0.5\nabc\n3\n0", "row 2, column 1 holds 'abc'"),
        ("0.5\n1\n3", "holds 3 rows of 1 numbers; expected 4"),
        ("NA\n1\n3\n0", "row 1, column 1 holds 'NA'"),
        ("gain,phase\n0.5,\n0.7,\n1,\n1,", "row 2, column 2 has nothing under 'phase'"),
        ("n;phase;gain\n0;1;1\n1;;1\n2;1;1\n3;1;1", "row 3, column 2 has nothing under 'phase'"),
        ("element,phase\n0,\n1,\n2,\n3,", "no numbers|nothing under 'phase'"),
        ("element\n0\n1\n2\n3", "only counts up under 'element'"),
        ("Phase table\n0 0.5\n1 -1.25\n2 3\n3 0", "only counts up under 'Phase'"),
        ("n,phase (deg),note\n0,1.5,a\n1,9,b\n2,3,c\n3,2.5,d", "degrees"),
        ("n,phase\n-,deg\n1,1.5\n2,2\n3,3\n4,0", "degrees"),
        ("# in degrees\n1.5\n2\n3\n0", "degrees"),
        ("phase\n1.5°\n2°\n3°\n0°", "degrees"),
        ("phase [pi]\n0.5\n1\n0.25\n0", "multiples of π"),
        ("phase/pi\n0.5\n1\n0.25\n0", "multiples of π"),
        ("phase (×π)\n0.5\n1\n0.25\n0", "multiples of π"),
        ("element,phase\n1,0.5\n2,1\n2,3\n4,0", "'element' skip or repeat"),
        ("row,col,phase\n0,0,0.5\n0,1,1\n1,1,3\n1,1,0", "'row' and 'col' skip or repeat"),
        ("n,phase\n1,0.5\n2,#N/A\n3,3\n4,0", "row 3, column 2 holds '#N/A'"),
        ("n,phase\n1,0.5\n2,1\n3,3", "3 values under 'phase' beside 'n'; expected 4"),
        ("power\n0.5\n1\n1\n0", "holds powers"),
        pytest.param("0.5\n" * 2000, "far too long", id="long"),
        ("0.5,1\n3,0", "2 rows of 2 numbers"),
        ("0.5,,1,3,0", "row 1, column 2 is empty"),
        ("0.5\nNaN\n3\n0", "holds nan"),
        ("phase (deg)\n10\n20\n30\n40", "degrees"),
        ("In degrees\nphase\n10\n20\n30\n40", "degrees"),
        ("0,90,180,270", "steps of 360/2.b"),
        ("0,1,1,0", "whole numbers, like level indices"),
        ("phase\n1\n-1\n-1\n1", "signs"),
        ("1+2i\n1+2i\n1+2i\n1+2i", "no numbers"),
        ("1+2i 1\n1+2i 1\n1+2i 1\n1+2i 1", "row 1, column 1 holds '1.2i'"),
    ],
)
def test_unclear_phases_are_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=f"phases.csv: .*({cause})"):
        phases_of(tmp_path, text)


def test_phases_that_look_like_degrees_get_a_warning(tmp_path):
    with pytest.warns(UserWarning, match="not degrees"):
        phases_of(tmp_path, "0,93.5,181,270")


@pytest.mark.parametrize("suffix", [".mat", ".npy", ".csv", ".NPY"])
def test_saved_phases_give_the_expected_throughput(cli, tmp_path, suffix):
    expected = EXPECTED["planar"]
    save_phases(np.array(expected["phases"]), tmp_path / f"p{suffix}")
    found = json.loads(
        cli("evaluate", DATA / "cases/planar.npz", f"--phases=p{suffix}", "--json").out
    )
    np.testing.assert_allclose(found["sinr"], expected["sinr"], rtol=1e-9)
    assert found["sum_throughput"] == pytest.approx(expected["sum_throughput"], rel=1e-9)
    assert len(found["user_throughput"]) == 6


def test_binary_phase_files(tmp_path):
    path = tmp_path / "p.mat"
    for variables in ({"x": PHASES}, {"Theta": PHASES, "rate": 3}, {"best": {"phases": PHASES}}):
        io.savemat(path, variables)
        assert load_phases(path, 4).tolist() == PHASES
    for variables, cause in ({"a": PHASES, "b": 1}, "'phases'"), ({"v": np.exp([1j] * 4)}, "angle"):
        io.savemat(path, variables)
        with pytest.raises(InputError, match=cause):
            load_phases(path, 4)
    np.save(tmp_path / "p.npy", np.array(PHASES, object))
    with pytest.raises(InputError, match="pickled"):
        load_phases(tmp_path / "p.npy", 4)


@settings(max_examples=300)
@given(st.text('0123456789.,;-e \t\n"#pé\x00', max_size=24), st.sampled_from(ENCODINGS))
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_any_text_gives_phases_or_a_refusal(tmp_path, text, encoding):
    try:
        phases = phases_of(tmp_path, text, encoding)
    except InputError as refusal:
        assert "damaged" not in str(refusal)  # which would be an exception that nobody foresaw
    else:
        assert np.isfinite(phases).sum() == 4


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("row,col,phase\n0,0,0.5\n1,0,3\n0,1,-1.25\n1,1,0", "row by row"),
        ("Nummer,phase\n3,0.5\n1,-1.25\n4,3\n2,0", "'Nummer' are out of order"),
    ],
)
def test_a_doubtful_order_gets_a_warning(tmp_path, text, warning):
    with pytest.warns(UserWarning, match=warning):
        assert phases_of(tmp_path, text) == PHASES


def test_a_degree_sign_of_a_legacy_code_page_is_seen(tmp_path):
    for encoding in ("cp1252", "mac-roman", "cp437"):
        with pytest.raises(InputError, match="degrees"):
            phases_of(tmp_path, "phase (°)\n1.5\n2\n3\n0", encoding)


def test_a_matrix_has_a_row_or_a_column_for_each_surface(tmp_path):
    phases = np.linspace(-3, 2.5, 6)
    for matrix in (phases.reshape(2, 3), phases.reshape(2, 3).T):
        io.savemat(tmp_path / "p.mat", {"phases": matrix})
        np.savetxt(tmp_path / "p.csv", matrix, delimiter=",", header="phase 1, phase 2")
        for name in ("p.mat", "p.csv"):
            assert load_phases(tmp_path / name, 6, surfaces=2).tolist() == phases.tolist()
    io.savemat(tmp_path / "p.mat", {"phases": np.eye(2)})
    with pytest.raises(InputError, match="rows or columns could be the surfaces"):
        load_phases(tmp_path / "p.mat", 4, surfaces=2)


def powers_of(tmp_path, text):
    (tmp_path / "powers.csv").write_text(text)
    return load_powers(tmp_path / "powers.csv", UserPowers(3)).tolist()


@pytest.mark.parametrize(
    "text",
    [
        "0.5 1 0.25",
        "0,5\n1\n0,25",
        "user;power\n2;0,25\n0;0,5\n1;1",
        "UE,Power (%)\nUE1,50\nUE3,25\nUE2,100",
        "50%\n100%\n25%",
        "phase,power\n3.1,0.5\n2,1\n1,0.25\n0,",
        "power\n0.5\n1.00003\n0.25",
        "UE 3,UE 1,UE 2,total power\n0.25,0.5,1,1.75",
    ],
)
def test_typed_powers(tmp_path, text):
    assert powers_of(tmp_path, text) == [0.5, 1, 0.25]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0.5 1.5 1", "holds 1.5; expected shares .* from 0 to 1.* entry 2"),
        ("0.5 1 -3", "holds -3; .* entry 3"),
        ("0.5 1", "expected 3 powers, one for each user"),
        ("power (dB)\n0\n0\n0", "speaks of dB"),
        ("power_mW\n0.5\n1\n1", "speaks of watts"),
        ("phase\n0.5\n1\n1", "holds phases"),
        ("user\n0\n1\n2", "only counts up under 'user'"),
    ],
)
def test_bad_powers_are_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        powers_of(tmp_path, text)


def positions_of(tmp_path, text):
    (tmp_path / "aps.csv").write_text(text)
    return with_positions({"ap_positions": "aps.csv"}, tmp_path)["ap_positions"]


@pytest.mark.parametrize(
    "text",
    [
        "10.5,-20,3\n1250,40,6",
        "# x y z\n10.5 -20 3\n1250 40 6",
        "10,5;-20;3\n1250;40;6",
        "Z,X,Y\n3,10.5,-20\n6,1250,40",
        "Survey, 2026\n\nname;x (m);y (m);Height [m];note\nroof;10,5;-20;3;\nmast;1250;40;6;x",
        "ap,x_km,y_km,z_cm\n2,1.25,0.04,600\n1,0.0105,-0.02,300",
        "id\tposX\tposY\tposZ\n-\tm\tm\tmm\n17\t10.5\t-20\t3000\n5\t1250\t40\t6000",
        "Positions in km\nx,y,z\n0.0105,-0.02,0.003\n1.25,0.04,0.006",
        "x,y,z\n10.5 m,-20 m,3 m\n1.25 km,40 m,6 m",
        "name,x,y,z\n,10.5,-20,3\n,1250,40,6\nTotal,1260.5,20,9",
        ",,10.5,-20,3\n,,1250,40,6",
        "[[10.5, -20, 3],\n [1250, 40, 6]]",
        "roof,10.5,-20,3\nmast,1250,40,6",
        "1,10.5,-20,3\n2,1250,40,6",
        ",0,1,2\n0,10.5,-20,3\n1,1250,40,6",
        "x,10.5,1250\ny,-20,40\nz,3,6",
        "user_x,user_y,ap_x,ap_y,z\n0,0,10.5,-20,3\n0,0,1250,40,6",
    ],
)
def test_typed_positions(tmp_path, text):
    np.testing.assert_allclose(positions_of(tmp_path, text), [[10.5, -20, 3], [1250, 40, 6]])


@pytest.mark.parametrize("text", ["10,20\n30,40", "x,y\n10,20\n30,40", "y x\n20 10\n40 30"])
def test_positions_need_no_height(tmp_path, text):
    assert positions_of(tmp_path, text) == [[10, 20], [30, 40]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x,y\n1.5,2\n\n3,four", "row 4, column 2 holds 'four'"),
        ("x,y\n1.5,2\nn/a,n/a", "row 3, column 1 holds 'n/a'"),
        ("1O.5,20\n30.5,40", "row 1, column 1 holds '1O.5'"),
        ("x,y,z\n1.5,2,3\n3,4,", "row 3, column 3 has nothing under 'z'"),
        ("x,z\n1.5,2", "one column headed 'y'"),
        ("lat,lon\n59.3,18.1", "latitude or longitude"),
        ("x (furlongs),y\n1.5,2", "the unit 'furlongs'"),
        ("a,b\n1.5,2", "neither numbers nor the headings"),
        ("1,10.5,20\n2,30,40", "an index or x"),
        ('x,y\n"1,250",2\n3,4', "thousands"),
        ("x;y\n1.250;2,5\n3;4", "thousands"),
        ("1.5\n2.5", "expected x, y"),
    ],
)
def test_unclear_positions_are_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=f"ap_positions: .*aps.csv: .*{cause}"):
        positions_of(tmp_path, text)


PIECES = st.sampled_from(
    [*'01,;\t \n\n"#%-x', "y", "0.5", "phase", "power", "element", "rad", "km"]
)


@settings(max_examples=300)
@given(st.binary(max_size=30) | st.lists(PIECES, max_size=16).map(lambda p: "".join(p).encode()))
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_any_bytes_give_numbers_or_a_refusal(tmp_path, data):
    (path := tmp_path / "any.csv").write_bytes(data)
    for read in (
        lambda: load_phases(path, 2),
        lambda: load_powers(path, UserPowers(1)),
        lambda: with_positions({"ap_positions": path})["ap_positions"],
    ):
        try:
            assert np.isfinite(read()).all()
        except InputError as refusal:
            assert "damaged" not in str(refusal)


@settings(max_examples=100)
@given(
    st.lists(st.floats(-np.pi, np.pi), min_size=1, max_size=5),
    st.none() | st.lists(st.floats(0, 1), min_size=1, max_size=5),
    st.sampled_from([".csv", ".csv", ".npy", ".mat"]),
)
def test_whatever_is_saved_reads_back_equal(tmp_path, phases, powers, suffix):
    assume(np.ptp(phases) == 0 or any(phase % 1 for phase in phases))  # or they look like levels
    save_phases(np.array(phases), path := tmp_path / f"p{suffix}", powers and np.array(powers))
    assert load_phases(path, len(phases)).tolist() == phases
    assert powers is None or load_powers(path, UserPowers(len(powers))).tolist() == powers
