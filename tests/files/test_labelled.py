"""The rules that hold for every kind of table: labels decide, and nothing is dropped in silence."""

import logging

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from island_ris import InputError, load_results
from island_ris.files.designs import read_beside, read_phases
from island_ris.files.tables.quantities import PHASES, POWERS, Absent, Need
from tests.files.test_typed_files import positions_of

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
RNG = np.random.default_rng(5)
SQUARE = RNG.uniform(-3, 3, (12, 12)).round(4)
SHARES = RNG.uniform(0, 1 / 3, (3, 3)).round(4)
FRAME = pd.DataFrame(SQUARE[:5]).add_prefix("phase_")
SERIES = Need(PHASES, {"realization": 0, "element": 12})
LINKS = Need(POWERS, {"ap": 3, "user": 3})
RUN = "run", "--set", "scenario=hotspot", "aps=3", "users=2", "elements=4", "--no-plot"


@pytest.fixture
def read(tmp_path):
    def read(text, need=SERIES, **options):
        (path := tmp_path / "t.csv").write_text(text)
        found = (read_phases if need.quantity is PHASES else read_beside)(path, need, **options)
        found.told(path.name)
        return found

    return read


def shuffled(frame):
    return frame.sample(frac=1, random_state=1).sample(frac=1, random_state=2, axis=1)


def labelled(values, down, across, first=0):
    rows, columns = (range(first, first + size) for size in values.shape)
    return pd.DataFrame(values, [down.format(n) for n in rows], [across.format(n) for n in columns])


@pytest.mark.parametrize("turned", [False, True])
@pytest.mark.parametrize("first", [0, 1])
@pytest.mark.parametrize(
    ("down", "across"),
    [
        ("drop{}", "phase_{}"),
        ("{}", "theta[{}]"),
        ("Trial {}", "V{}"),
        ("r{}", "RIS element {}"),
        ("setup_{:03}", "{}"),
    ],
)
def test_labels_orient_and_order_a_square_of_stored_phases(read, down, across, turned, first):
    frame = shuffled(labelled(SQUARE, down, across, first))
    assert read((frame.T if turned else frame).to_csv()).values.tolist() == SQUARE.tolist()


@pytest.mark.parametrize("turned", [False, True])
@pytest.mark.parametrize(
    ("down", "across"),
    [("BS{}", "{}"), ("gNB {}", "V{}"), ("Access point {}", "u{}"), ("{}", "UE{} (share)")],
)
def test_every_synonym_orients_a_square_of_shares(read, down, across, turned):
    frame = shuffled(labelled(SHARES, down, across, 1))
    assert read((frame.T if turned else frame).to_csv(), LINKS).values.tolist() == SHARES.tolist()


@pytest.mark.parametrize(
    ("corner", "values"),
    [
        ("AP/UE", SHARES),
        ("UE \\ BS", SHARES.T),
        ("user id", SHARES.T),
        ("power", SHARES),
        ("power (%)", 100 * SHARES),
        ("UE [%]", 100 * SHARES.T),
    ],
)
def test_a_corner_cell_names_the_sides_and_the_unit(read, corner, values):
    text = shuffled(pd.DataFrame(values)).to_csv(index_label=corner)
    np.testing.assert_allclose(read(text, LINKS).values, SHARES)


def stacked(values, *names):
    index = pd.MultiIndex.from_product(map(range, values.shape), names=names[:-1])
    return pd.Series(values.ravel(), index, name=names[-1]).reset_index()


LONG = stacked(SQUARE[:5], "drop", "element", "phase")
PARTED = stacked(SQUARE[:5].reshape(5, 2, 6), "realization", "surface", "element", "phase")
WIDE = PARTED.pivot(index="realization", columns=["surface", "element"], values="phase")
FORMS = {
    "text order": FRAME[sorted(FRAME)].to_csv(index=False),
    "notes": FRAME.assign(status="converged", rate=1.5, phase_bits=2).to_csv(),
    "an index at the end": shuffled(FRAME.reset_index(names="drop")).to_csv(index=False),
    "bare numbers for headings": shuffled(pd.DataFrame(SQUARE[:5]).assign(rate=1.5)).to_csv(),
    "no corner cell": shuffled(FRAME).to_csv(index_label=False),
    "a second series": labelled(SQUARE[:5], "{}", "e{}").assign(rate_0=1.5, rate_1=2.5).to_csv(),
    "bare notes": FRAME.assign(status="ok").to_csv(index=False, header=False),
    "NumPy's header": "# " + FRAME[sorted(FRAME)].to_csv(sep=" ", index=False),
    "two levels": pd.concat({"phase": shuffled(pd.DataFrame(SQUARE[:5]))}, axis=1).to_csv(),
    "named levels": shuffled(WIDE).to_csv(),
    "two numbers": shuffled(
        WIDE.set_axis(WIDE.columns.map("ris{0[0]}_e{0[1]}".format), axis=1)
    ).to_csv(),
    "on its side": shuffled(FRAME.assign(rate=1.5)).T.to_csv(index_label="element"),
    "long": shuffled(LONG).to_csv(index=False),
    "long, by surface": shuffled(PARTED).to_csv(sep=";", decimal=","),
    "a row for each surface": shuffled(WIDE.T.unstack().stack(0).swaplevel()).to_csv(),
    "totals": f"Run 7,2026\n{FRAME.to_csv()}mean{',0.1' * 12}",
}


@pytest.mark.parametrize("name", FORMS)
def test_forms_of_stored_phases(read, name):
    found = read(FORMS[name], SERIES._replace(surfaces=2))
    assert (found.values.tolist(), found.indices.tolist()) == (SQUARE[:5].tolist(), [*range(5)])


def test_another_column_never_turns_a_square(read):
    frame = pd.DataFrame(SQUARE).add_prefix("phase_").assign(sum_rate=np.arange(12) + 0.5)
    found = read(frame.to_csv(index=False))
    assert found.values.tolist() == SQUARE.tolist()
    assert "passed over 'sum_rate'" in found.how


@pytest.mark.parametrize(("labels", "corner"), [([0, 2, 3, 7, 9], None), ([7, 2, 4, 9, 3], "drop")])
def test_labels_say_which_realizations_there_are(read, labels, corner):
    found = read(FRAME.set_axis(labels).to_csv(index_label=corner))
    assert found.indices.tolist() == sorted(labels)
    assert found.values.tolist() == SQUARE[np.argsort(labels)].tolist()


@pytest.mark.parametrize("index", [False, True])
@pytest.mark.parametrize("header", [False, True])
@pytest.mark.parametrize("bad", ["", "NA", "#N/A", "failed", "nan"])
@pytest.mark.parametrize("where", [0, 3, 11, slice(None)])
def test_a_bad_first_row_is_refused_by_its_place(read, index, header, bad, where):
    frame = labelled(SQUARE[:5], "drop{}", "e{}").astype(object)
    frame.iloc[0, where] = bad
    with pytest.raises(InputError, match=rf"row {1 + header}\b"):
        read(frame.to_csv(index=index, header=header))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (FRAME.set_axis([0, 1, 1, 2, 3]).to_csv(index_label="drop"), "'drop' skip or repeat"),
        (FRAME.rename(columns={"phase_4": "phase_12"}).to_csv(), "headings skip or repeat"),
        (FRAME.set_axis([*range(4), "best"]).to_csv(), "row 6, column 1 holds 'best'"),
        (labelled(SQUARE[:, :11], "drop{}", "{}").to_csv(), "expected 12 phases for each"),
        (labelled(SQUARE[:, :11], "{}", "element {}").to_csv(), "expected 12 phases for each"),
        (pd.DataFrame(SQUARE).to_csv(), "rows or columns could be the realizations"),
        (LONG[1:].to_csv(), "59 entries; expected one for each of 5 realizations × 12 elements"),
        (pd.concat([LONG, LONG[:1]]).to_csv(), "realization 0 with element 0 twice"),
        (FRAME[:1].to_csv(header=False) + FRAME[1:].to_csv(), "row 1 holds data"),
        (FRAME.to_csv(index_label="phase (deg)"), "degrees"),
        (FRAME.add_suffix(" [deg]").T.to_csv(), "degrees"),
        ((FRAME > 0).astype(int).to_csv(), "level indices"),
        (pd.concat([FRAME, np.sign(FRAME[:1])]).to_csv(index=False), "level indices"),
    ],
    ids=lambda text: text[:20],
)
def test_unclear_stored_phases_are_refused(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_levels_are_told_by_the_studys_resolution(read):
    text = (FRAME.rank(axis=1) * 5).to_csv()
    with pytest.raises(InputError, match="level indices"):
        read(text, bits=6)
    with pytest.warns(UserWarning, match="not degrees or levels"):
        read(text)


@pytest.mark.parametrize("headings", [[f"theta{n}" for n in range(5)], [*"abcde"]])
def test_headings_that_only_the_size_overrules_get_a_warning(read, headings):
    with pytest.warns(UserWarning, match="each column is taken for a realization"):
        found = read(pd.DataFrame(SQUARE[:5].T, columns=headings).to_csv(index=False))
    assert found.values.tolist() == SQUARE[:5].tolist()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (labelled(SHARES, "AP {}", "user {}").to_csv(index_label="power [W]"), "watts"),
        (labelled(SHARES, "{}", "{}").to_csv(index_label="dBm"), "dB"),
        ("Power mW\n" + labelled(SHARES, "AP {}", "user {}").to_csv(), "watts"),
        (labelled(SHARES, "user {} (mW)", "AP {}").to_csv(), "watts"),
        ("ap,user 1,user 2,user 3\n1,.5,.5,0\n2,1,,\n3,,.7,0", "row 4, column 2 has nothing"),
        ("ap,UE1,UE1,UE3\n1,.5,.5,0\n2,1,0,0\n3,0,.7,0", "skip or repeat"),
    ],
    ids=lambda text: text[:20],
)
def test_unclear_shares_are_refused(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text, LINKS)


def test_powers_beside_stored_phases_follow_their_labels(read):
    shares = np.array([SHARES, SHARES.T])
    need = Need(POWERS, {"realization": 0, "ap": 3, "user": 3}, only_named=True)
    long = stacked(shares, "drop", "BS", "UE", "power")
    assert read(shuffled(long).to_csv(), need).values.tolist() == shares.tolist()
    wide = long.pivot(index="drop", columns=["UE", "BS"], values="power")
    wide = wide.set_axis(wide.columns.map("power_ue{0[0]}_ap{0[1]}".format), axis=1)
    assert read(FRAME[:2].join(wide).to_csv(), need).values.tolist() == shares.tolist()
    with pytest.raises(Absent):
        read(FRAME.assign(total_power=1.5).to_csv(), need)


def test_positions_follow_labels_and_a_corner_cell_too(tmp_path):
    for text in "name,x,y\nBS2,30,40\nBS1,10,20", "km,AP2,AP1\ny,0.04,0.02\nx,0.03,0.01":
        np.testing.assert_allclose(positions_of(tmp_path, text), [[10, 20], [30, 40]])
    with pytest.raises(InputError, match="row 1 has 3 headings, for 2 columns"):
        positions_of(tmp_path, "note y x\n 20 10\n 40 30")
    with pytest.warns(UserWarning, match="row 1 is read as a position"):
        positions_of(tmp_path, "0,1\n10,20\n30,40")


def test_python_logs_how_a_table_was_read(read, caplog):
    caplog.set_level(logging.INFO, "island_ris.tables")
    read(
        "Drop 7\n# draft\nuser,note,power (%)\n2,a,50\n,,\n1,b,25\nTotal,,75",
        Need(POWERS, {"user": 2}),
    )
    assert caplog.messages == [
        "Read t.csv: 2 rows are users, by 'user', from 1; powers under 'power (%)' in %; passed "
        "over row 1 as titles, and row 2 as comments, and row 7 as totals, and row 5 as empty, "
        "and 'note' as not needed"
    ]


def test_a_run_says_once_how_it_read_each_table(cli):
    frame = FRAME.iloc[:2, :4].assign(eta_1=0.5, eta_0=[0.25, -3e-11])
    frame.set_axis(["drop1", "drop0"]).to_csv("mine.csv")
    pd.DataFrame({"y (km)": [0.01, 0.02], "x (km)": 0.03}).to_csv("users.csv", index=False)
    flags = "--realizations=2", "--designs=m=mine.csv", "--set=user_positions=users.csv"
    printed = cli(*RUN, *flags, "--power=optimised", "--sweep=objective=sum,max-min").err
    users, phases, powers = (line for line in printed.splitlines() if line.startswith("Read "))
    assert "2 rows are users, as they stand; x is 'x (km)', y is 'y (km)'; in km" in users
    assert "2 rows are realizations, by column 1, from 0; 4 columns are elements" in phases
    assert "2 columns are users, by the headings, from 0; powers in shares" in powers
    results = load_results("results_objective-sum.nc").squeeze()
    assert results.phases.values.tolist() == SQUARE[[1, 0], :4].tolist()
    assert results.powers.values.tolist() == [[0, 0.5], [0.25, 0.5]]


def test_evaluate_says_how_it_read_each_table(cli):
    cli("scenario", *RUN[1:-1], "--output=s.npz")
    savemat("p.mat", {"theta": SQUARE[0, :4], "eta": SHARES[:2]})
    printed = cli("evaluate", "s.npz", "--link=downlink", "--phases=p.mat", "--powers=p.mat").err
    assert printed.splitlines() == [
        "Read p.mat: theta has shape (1, 4), read as elements; phases in radians",
        "Read p.mat: eta has shape (2, 3), read as users × APs; powers in shares",
    ]


@pytest.mark.parametrize("name", ["eta", "power", "Powers"])
def test_stored_powers_count_under_each_of_their_names(cli, name):
    savemat("mine.mat", {"theta": SQUARE[:3, :4], name: SHARES[:, :2]})
    cli(*RUN, "--realizations=3", "--designs=m=mine.mat", "--power=optimised")
    assert load_results("results.nc").powers.values[:, 0].tolist() == SHARES[:, :2].tolist()


def test_a_constant_of_a_workspace_is_no_design_of_powers(cli):
    savemat("mine.mat", {"theta": SQUARE[:3, :4], "eta": 0.8})
    printed = cli(*RUN, "--realizations=3", "--designs=m=mine.mat", "--power=optimised").err
    assert "the phases get their best powers" in printed


@pytest.mark.parametrize("phases", [np.eye(3, 4), np.ones((3, 4), int), np.ones((3, 4), complex)])
def test_stored_levels_and_coefficients_are_refused(refused, phases):
    np.save("mine.npy", phases)
    assert "expected radians" in refused(*RUN, "--realizations=3", "--designs=m=mine.npy")


def test_unserved_links_are_refused_in_every_realization(refused):
    np.savez("mine.npz", phases=np.zeros((3, 4)), powers=np.full((3, 2, 2), 0.5))
    network = "aps=2", "pilot_length=2", "pilot_assignment=random", "clustering=dynamic"
    flags = "--seed=2", "--realizations=3", "--link=downlink", "--power=optimised"
    line = refused(*RUN, "--set", *network, *flags, "--designs=m=mine.npz")
    assert "realization 1: " in line
    assert "does not serve it" in line
