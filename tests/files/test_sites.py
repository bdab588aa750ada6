"""The tables of a traced site, as people save them, and with the slips that people make."""

import re
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from island_ris import InputError, generate_statistics
from island_ris.files.tables import paths as paths_module
from island_ris.study.site_tables import with_site
from tests.sites import AZIMUTHS, ELEVATIONS, ENDS, made_up_site, saved

PATHS, NODES = made_up_site()
ZENITHS = {name: name.replace("elevation", "zenith") for name in ELEVATIONS}
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def site_of(paths=PATHS, nodes=NODES):
    return with_site({"paths": paths, "nodes": nodes})["paths"].site


def assert_is_the_site(site, rtol=0.0):
    truth = site_of()
    for found, expected in zip(
        (*site.paths.values(), *(nodes[1:] for nodes in site.nodes.values())),
        (*truth.paths.values(), *(nodes[1:] for nodes in truth.nodes.values())),
        strict=True,
    ):
        for ours, theirs in zip(found, expected, strict=True):
            np.testing.assert_allclose(ours, theirs, rtol=rtol)


def changed(table, columns, change, where=slice(None)):
    table = table.astype(dict.fromkeys(columns, object))
    table.loc[where, columns] = change(table.loc[where, columns].to_numpy(float))
    return table


def with_cell(table, row, column, value):
    """The table with another value in the row that an editor shows under this number."""
    table = table.astype({column: object})
    table.loc[row - 2, column] = value
    return table


def test_a_link_has_the_rows_of_its_two_nodes():
    gains, angles = site_of().between("user-surface", 3, 1)
    rows = PATHS.query("link == 'user-surface' and source == 3 and target == 1")
    assert gains.tolist() == rows.gain.tolist()
    assert angles[..., 0].tolist() == rows[AZIMUTHS].to_numpy().tolist()
    assert angles[..., 1].tolist() == rows[ELEVATIONS].to_numpy().tolist()


SAVERS = {
    "German Excel": lambda t: t.to_csv(sep=";", decimal=",", index=False).encode("utf-8-sig"),
    "UTF-16 tabs": lambda t: t.to_csv(sep="\t", lineterminator="\r\n").encode("utf-16"),
    "quoted": lambda t: t.to_csv(decimal=",", quoting=1, index=False).encode(),
    "NumPy": lambda t: ("# " + t.to_csv(sep=" ", index=False)).encode(),
    "R": lambda t: t.to_csv(sep="\t", index_label=False).encode(),
    "titles": lambda t: f"My site, 3.5 GHz\n\n{t.to_csv(index=False)},,,\n# end\n".encode(),
    "fenced": lambda t: f"```csv\n{t.to_csv(index=False)}```\n".encode(),
    "joined": lambda t: (t[:4].to_csv(index=False) + t[4:].to_csv(index=False)).encode(),
    "notes": lambda t: t.assign(note='a, "b"\nc').iloc[:, ::-1].to_csv(index=False).encode(),
    "failed formulas": lambda t: t.assign(n="#N/A").iloc[:, ::-1].to_csv(index=False).encode(),
    "typed headings": lambda t: (
        t.rename(columns=lambda name: re.sub("_(m|deg)$", r" (\1)", name).replace("_", " ").title())
        .to_csv(index=False)
        .encode()
    ),
}


@pytest.mark.parametrize("name", SAVERS)
def test_tables_as_people_save_them_keep_their_numbers_and_digests(tmp_path, name):
    files = {"paths": tmp_path / "p.csv", "nodes": tmp_path / "n.csv"}
    for file, table in zip(files.values(), (PATHS, NODES), strict=True):
        file.write_bytes(SAVERS[name](table))
    ours, theirs = with_site(files), with_site({"paths": PATHS, "nodes": NODES})
    assert_is_the_site(ours["paths"].site)
    assert [ours[name].digest for name in files] == [theirs[name].digest for name in files]


def test_every_spelling_of_a_column_gives_the_same_site(tmp_path):
    paths = changed(PATHS, ELEVATIONS, lambda angle: 90 - angle).rename(columns=ZENITHS)
    paths = changed(paths, ["gain"], lambda gain: 10 * np.log10(gain))
    assert_is_the_site(site_of(paths := paths.rename(columns={"gain": "gain_db"})), 1e-9)

    angles = [*AZIMUTHS, *ZENITHS.values()]
    paths = changed(paths, angles, np.radians).rename(columns=lambda n: n.replace("_deg", "_rad"))
    paths = changed(paths, list(ENDS), lambda index: 10 * index + 1)
    paths["link"] = paths.link.str.replace("surface", "RIS").str.replace("-", " -> ")
    nodes = NODES.assign(index=10 * NODES["index"] + 1, x_m=NODES.x_m / 1000)[::-1]
    nodes.loc[nodes.kind == "user", "facing_deg"] = np.nan
    files = saved(tmp_path, paths, nodes.rename(columns={"x_m": "x_km"}))
    assert_is_the_site(site_of(**files), 1e-9)


def test_other_labelled_tables_serve_as_dataframes():
    assert_is_the_site(site_of(PATHS.to_records(index=False), NODES.to_dict("list")))
    assert_is_the_site(site_of(PATHS.set_index("link"), NODES.set_index(["kind", "index"])))


def refusal(tmp_path, paths=PATHS, nodes=NODES):
    with pytest.raises(InputError) as caught:
        site_of(**saved(tmp_path, paths, nodes))
    return str(caught.value)


@pytest.mark.parametrize(
    ("column", "value", "cause"),
    [
        ("source", 5, "one user in the table of nodes, which has 0 to 4"),
        ("target", 3, "one ap in the table of nodes, which has 0 to 2"),
        ("target", 0.5, "whole number"),
        ("source", -1, "whole number"),
        ("source", "1,000", "thousands"),
        ("link", "ap-ap", "user-ap, user-surface or surface-ap"),
        ("gain", 1.5, "at most 1"),
        ("gain", np.inf, "at most 1"),
        ("gain", -80, "gain_db"),
        ("gain", "", "a number"),
        ("source_azimuth_deg", 400, "−360° to 360°"),
        ("target_azimuth_deg", "n/a", "a number"),
        ("target_elevation_deg", 95, "target_zenith_deg"),
    ],
)
def test_a_bad_cell_is_named_by_its_row(tmp_path, column, value, cause):
    message = refusal(tmp_path, with_cell(PATHS, 9, column, value))
    assert re.match(f"paths: .*paths.csv: row 9 has .* under '{column}'; .*{cause}", message)


@pytest.mark.parametrize(
    ("nodes", "cause"),
    [
        (with_cell(NODES, 3, "index", 0), "row 3 .* no other ap"),
        (with_cell(NODES, 4, "kind", "relay"), "row 4 .* ap, user or surface"),
        (with_cell(NODES, 10, "facing_deg", ""), "row 10 has nothing under 'facing_deg'"),
        (with_cell(NODES, 5, "y_m", "far"), "row 5, column 4"),
        (changed(NODES, ["facing_deg"], np.radians), "row 2 .* facing_rad"),
        (NODES[NODES.kind != "user"], "no row of the kind user"),
        (NODES[NODES.kind != "surface"], "paths.csv: row .* has no surface"),
    ],
)
def test_bad_nodes_are_named_by_their_row(tmp_path, nodes, cause):
    assert re.search(cause, refusal(tmp_path, nodes=nodes))


def test_each_missing_column_is_named(tmp_path):
    for name, table in ("paths", PATHS), ("nodes", NODES):
        for column in table:
            message = refusal(tmp_path, **{name: table.drop(columns=column)})
            assert f"{name}.csv: row 1, the heading, has no column {column}" in message
    assert "is 'gian' meant to be gain?" in refusal(
        tmp_path, PATHS.rename(columns={"gain": "gian"})
    )
    assert "both 'gain' and 'gain_db'" in refusal(tmp_path, PATHS.assign(gain_db=-90))
    assert "row 2 has '" in refusal(tmp_path, PATHS.rename(columns={"gain": "gain_db"}))


def test_rows_that_could_be_misread_are_refused(tmp_path):
    files = saved(tmp_path, PATHS, NODES)
    lines = files["paths"].read_text().splitlines()
    for line, cause in (lines[6].replace(".", ","), "13 cells"), (f'"{lines[6]}', "a stray quot"):
        files["paths"].write_text("\n".join([*lines[:6], line, *lines[7:]]))
        with pytest.raises(InputError, match=f"row 7 has {cause}"):
            site_of(**files)


def facing_of(end):
    facing = NODES.set_index(["kind", "index"]).facing_deg
    kinds = PATHS.link.str.split("-").str[ENDS.index(end)]
    return facing[list(zip(kinds, PATHS[end], strict=True))].to_numpy()


AS_ZENITHS = changed(PATHS, ELEVATIONS, lambda angle: 90 - angle)
HIDDEN = PATHS[PATHS.source_elevation_deg != -PATHS.target_elevation_deg]
HIDDEN = changed(HIDDEN, AZIMUTHS, lambda angle: angle * 0.7 + 3.3)


@pytest.mark.parametrize(
    ("paths", "cause"),
    [
        (changed(PATHS, AZIMUTHS + ELEVATIONS, np.radians), "in radians"),
        (changed(PATHS, ELEVATIONS[1:], np.radians), "target_elevation_deg.* in radians"),
        (changed(PATHS, AZIMUTHS, np.radians, PATHS.link == "surface-ap"), "surface-ap.* radians"),
        (changed(AS_ZENITHS, ELEVATIONS, np.radians), "are zenith angles.* _rad"),
        (changed(AS_ZENITHS, ELEVATIONS, np.radians).rename(columns=ZENITHS), "in radians"),
        (changed(HIDDEN, AZIMUTHS, np.radians), "in radians"),
        (changed(HIDDEN, ELEVATIONS, np.radians), "in radians"),
        (PATHS.rename(columns={AZIMUTHS[0]: "source_azimuth_rad"}), "−360° to 360°"),
        (AS_ZENITHS, "source_zenith_deg"),
        (PATHS.rename(columns=ZENITHS), "source_elevation_deg"),
        (changed(PATHS, AZIMUTHS[1:], lambda angle: angle % 360 - 180), "toward their node"),
        (changed(PATHS, ELEVATIONS, np.negative), "up and down"),
        (changed(PATHS, AZIMUTHS, np.negative), "clockwise"),
        (changed(PATHS, AZIMUTHS, lambda angle: 90 - angle), "compass"),
        (changed(PATHS, AZIMUTHS, lambda angle: angle[:, ::-1]), "toward their node|swapped"),
        (changed(PATHS, AZIMUTHS[1:], lambda a: a - facing_of("target")[:, None]), "facing"),
    ],
)
def test_angles_in_another_unit_or_convention_are_refused(tmp_path, paths, cause):
    message = refusal(tmp_path, paths)
    assert re.search(cause, message)
    row, text, heading = re.search(r"row (\d+) has '?(.*?)'? under '(\w+)'", message).groups()
    assert float(text) == pytest.approx(paths[heading].iloc[int(row) - 2], rel=1e-4)


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.integers(1, 6), st.sampled_from([0.1, 0.5, 1]), st.booleans())
def test_sound_tables_are_never_refused(seed, users, kept, scrambled):
    paths, nodes = made_up_site(seed, users=users)
    paths = paths.sample(frac=kept, random_state=seed).round(dict.fromkeys(AZIMUTHS, 0))
    if scrambled:  # as if nothing were in sight
        paths[AZIMUTHS] = np.random.default_rng(seed).uniform(0, 360, (len(paths), 2))
    with warnings.catch_warnings(action="ignore"):
        assert sum(len(each.gain) for each in site_of(paths, nodes).paths.values()) == len(paths)


@pytest.mark.parametrize(
    ("tables", "doubt"),
    [
        ({"paths": PATHS.query("link != 'user-ap' or source < 2")}, "9 of the 15 user-ap links"),
        ({"paths": PATHS.query("link != 'surface-ap'")}, "6 of the 6 surface-ap .* defaults"),
        ({"paths": pd.concat([PATHS, PATHS.query("link != 'user-ap'")])}, "surface-ap .* twice"),
        ({"paths": pd.concat([PATHS, PATHS.query("link == 'user-ap' and target == 1")])}, "twice"),
        ({"paths": pd.concat([PATHS, PATHS])}, "strongest path twice"),
        ({"paths": changed(PATHS, AZIMUTHS, lambda angle: angle + 17)}, "differ in their axes"),
        ({"nodes": with_cell(NODES, 11, "facing_deg", 180)}, "surface 1 from behind"),
    ],
)
def test_likely_slips_get_one_warning(tables, doubt):
    with pytest.warns(UserWarning, match=doubt) as caught:
        site_of(**tables)
    assert len(caught) == 1


@pytest.mark.parametrize("others", [0, 90])
def test_a_small_facing_in_radians_gets_a_warning(others):
    facing = np.where(NODES.kind == "surface", np.pi / 8, others)
    with pytest.warns(UserWarning, match="surface 0 faces 0.392699 degrees; if these are radians"):
        site_of(nodes=NODES.assign(facing_deg=facing))


@pytest.mark.parametrize(
    ("gains", "carrier", "excess"),
    [(1000 * PATHS.gain, 3.5, 30), (PATHS.gain, 35, 20), (np.sqrt(PATHS.gain), 3.5, r"4\d")],
)
def test_gains_are_held_against_free_space_at_the_stated_carrier(gains, carrier, excess):
    generate_statistics("traced", paths=PATHS, nodes=NODES, elements=4)
    with pytest.warns(UserWarning, match=f"beat free space at {carrier} GHz, by up to {excess} dB"):
        generate_statistics(
            "traced", paths=PATHS.assign(gain=gains), nodes=NODES, elements=4, carrier_ghz=carrier
        )


def test_nodes_know_the_synonyms_and_units_of_positions(tmp_path):
    names = {"index": "id", "x_m": "Easting", "y_m": "Northing", "z_m": "height"}
    nodes = changed(NODES, ["x_m", "y_m", "z_m"], lambda metres: metres / 1000)
    nodes = nodes.rename(columns=names).replace({"kind": {"ap": "gNB", "surface": "Panel"}})
    files = saved(tmp_path, PATHS, nodes)
    files["nodes"].write_text(f"Positions in km\n{files['nodes'].read_text()}")
    assert_is_the_site(site_of(**files), 1e-9)
    assert_is_the_site(site_of(nodes=nodes.assign(unit="km")), 1e-9)


def test_a_note_that_reads_like_a_total_keeps_its_row(tmp_path):
    files = saved(tmp_path, PATHS.assign(note="average").iloc[:, ::-1], NODES)
    assert_is_the_site(site_of(**files))


def test_rows_are_counted_across_blocks_up_to_the_limit(tmp_path, monkeypatch):
    long = pd.concat([PATHS] * 100, ignore_index=True)
    assert "row 11111 has '2'" in refusal(tmp_path, with_cell(long, 11111, "gain", 2))
    assert paths_module.MAX_PATHS > 2_000_000
    monkeypatch.setattr(paths_module, "_SHEET", replace(paths_module._SHEET, most_rows=100))
    assert "too many rows; the limit is 100" in refusal(tmp_path)
