"""Command lines as people type them."""

import shlex
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from island_ris import InputError
from island_ris.cli.arguments import parse
from island_ris.cli.overrides import cases_of
from island_ris.study.settings import Study
from island_ris.study.study_file import Draft
from island_ris.toml_text import read_value, write_value
from tests.support import finished_in


def cases(line):
    return cases_of(parse(shlex.split(line)))


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("--designs ide mse", "--designs=ide,mse"),
        ("--designs ide, mse", "--designs=ide,mse"),
        ("--designs [ide,mse]", "--designs=ide,mse"),
        ("--set designs=[ide, no-ris]", "--designs=ide,no-ris"),
        ("--set seed=2 pilot_length=3", "--seed=2 --set=pilot_length=3"),
        ("—seed 2", "--seed=2"),
        ("--set seed 2", "--seed=2"),
        ("--set seed = 2 --set noise_dbm -90", "--seed=2 --set=noise_dbm=-90"),
        ("--set ap_x_m=-5,5", "--set=ap_x_m=[-5,5]"),
        ("--set 'ap_x_m=(-5, 5)'", "--set=ap_x_m=[-5,5]"),
        ("--set ap_x_m=[-5 5]", "--set=ap_x_m=[-5,5]"),
        ("--set output=a#1.nc", "--output=a#1.nc"),
        ("--set islands=2 --set islands=none", ""),
        ("--seed 9.007199254740993e15", "--seed=9007199254740993"),
        ("--set seed=9007199254740993.0", "--seed=9007199254740993"),
        ("--set sweep.elements=[9,16]", "--sweep=elements=9,16"),
        ("--set sweep={elements=[9,16]}", "--sweep=elements=9,16"),
        ("--sweep elements=9 16 aps=2, 3", "--sweep=elements=9,16 --sweep=aps=2,3"),
        ("--sweep scenario=paper,hotspot", "--sweep=name=[paper,hotspot]"),
        ("--sweep ap_x_m=[0,1],[0,2]", "--set=sweep.ap_x_m=[[0,1],[0,2]]"),
    ],
)
def test_spellings_of_one_study(typed, meant):
    assert cases(typed) == cases(meant)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("--aps 8", "write --set aps=8"),
        ("--scenario hotspot", "write --set scenario=hotspot"),
        ("--phase_bits 2", "did you mean '--phase-bits'"),
        ("--colour red", "unknown flag '--colour'; see `island-ris run --help`"),
        ("--elements 16 64", "one value.*--sweep elements=16,64"),
        ("--output a.nc b.nc", "--output takes one value"),
        ("--elements 9,16", "expected a whole number"),
        ("--realizations 10,000", "thousands"),
        ("--set seed=1#2", "expected a whole number"),
        ("--set seed", "expected NAME=VALUE"),
        ("--sweep aps=1,2 --sweep aps=3", "swept twice"),
        ("--sweep aps=", "a list of values"),
        ("--sweep seed=1,2", "cannot vary"),
        ("--sweep decoding=equal,lfsd", "did you mean 'lsfd'"),
        ("--dry-run yes", "--dry-run takes no value"),
        ("seed=3", "write --set seed=3"),
        ("--rings 1.5", "whole number"),
    ],
)
def test_mistakes_are_named(line, cause):
    with pytest.raises(InputError, match=cause):
        cases(line)


def test_files_may_stand_anywhere():
    found = parse(shlex.split("summary a.nc --designs ide mse b.nc --csv c.nc -- -d.nc"))
    assert (found.designs, found.format) == (["ide", "mse"], "csv")
    assert list(map(str, found.files)) == ["a.nc", "b.nc", "c.nc", "-d.nc"]
    found = parse(shlex.split("--statistics a.npz b.npz study.toml"))
    assert (found.statistics, found.study) == (["a.npz", "b.npz"], Path("study.toml"))


def test_a_tilde_is_the_home_folder_in_every_flag(monkeypatch):
    monkeypatch.setenv("HOME", "/home/someone")
    merge = parse(["merge", "~/a.nc", "./~", "--output=~/b.nc"])
    assert [*map(str, merge.files)] == ["/home/someone/a.nc", "~"]
    assert merge.output == Path("/home/someone/b.nc")
    assert cases("--output=~/r.nc --shard=0/2")[0].path == Path("/home/someone/r.nc")


def test_whole_numbers_keep_every_digit():
    assert parse(["verify", "--seed=9007199254740993"]).seed == 2**53 + 1


@pytest.mark.parametrize("line", ["--set seed=2 --seed 3", "--designs ide --designs mse"])
def test_a_flag_that_loses_gets_a_warning(line):
    with pytest.warns(UserWarning, match="no effect|only the last"):
        cases(line)


def test_a_shard_never_replaces_another(small):
    flags = ["--designs=mse", "--output=q.nc", "--overwrite"]
    small(*flags, "--shard=0/2")
    assert "holds shard 0/2" in small(*flags, "--shard=1/2", expect=2).err
    assert finished_in("q.nc") == {0, 2}
    small(*flags, "--shard=0/3")
    assert finished_in("q.nc") == {0}


PIECES = st.sampled_from([*"019.,-e []{}()=#\"'\\\n~\0é", "none", "inf", "1e999", "ide"])


@settings(max_examples=200)
@given(
    st.sampled_from(["--set", "--sweep"]),
    st.sampled_from(list(Study().values())) | st.text(max_size=5),
    st.text(max_size=12) | st.lists(PIECES, max_size=8).map("".join),
)
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_any_assignment_gives_a_study_or_a_refusal_in_our_words(flag, name, text):
    try:
        found = cases_of(parse([f"{flag}={name}={text}"]))
    except InputError as refusal:
        foreign = "tuple", "valid ", "Input", "another kind", "damaged"
        assert not any(word in str(refusal) for word in foreign)
    else:
        assert found
        for study in (case.study for case in found):
            stored = Study.of(Draft.parse(study.to_toml()).values)
            assert stored.with_values(output=study.output) == study


VALUES = st.recursive(
    st.integers() | st.floats(-1e15, 1e15) | st.text(max_size=8) | st.booleans(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from("xyz"), inner),
    max_leaves=6,
)


@settings(max_examples=200)
@given(VALUES)
def test_a_written_value_reads_back_equal(value):
    assert read_value(write_value(value)) == value
