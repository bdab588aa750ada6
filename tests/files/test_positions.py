"""Positions are read by their meaning, from exported files and from labelled tables."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from island_ris import InputError, generate_statistics
from island_ris.study.compose import compose
from island_ris.study.positions import with_positions
from tests.files.test_typed_files import positions_of

# These places lie outside the range of `paper`'s laws, which has its own tests.
pytestmark = pytest.mark.filterwarnings(
    "error::UserWarning", "ignore:(three-slope holds for|.*beat free space|a link can be)"
)
PLACES = [[100.5, -20, 3], [120, 30, 6]]
GROUND = [each[:2] for each in PLACES]
FRAME = pd.DataFrame(PLACES, columns=[*"xyz"])
ARRAY = xr.DataArray(PLACES, {"c": [*"xyz"]}, ("ap", "c"))


@pytest.mark.parametrize(
    "headings",
    [
        "rx_pos_1,rx_pos_0,rx_pos_2",
        "Position[2],Position[1],Position[3]",
        "pos_y,pos_x,pos_z",
        "POINT_Y,POINT_X,POINT_Z",
        "ycoord,xcoord,zcoord",
        "Northing,Easting,Elevation",
        "Northing (Y),Easting (UTM),Antenna height (AGL)",
        "N (m),E (m),H (m)",
        "UTM_N,UTM_E,AGL",
        "pos_1 (m),pos_0 (m),pos_2",
    ],
)
def test_headings_in_a_file_and_in_a_frame(tmp_path, headings):
    assert positions_of(tmp_path, f"id,{headings}\n7,-20,100.5,3\n9,30,120,6") == PLACES
    frame = FRAME[[*"yxz"]].set_axis(headings.split(","), axis=1)
    assert with_positions({"ap_positions": frame})["ap_positions"] == PLACES


@pytest.mark.parametrize(
    "text",
    [
        'WKT,fid\n"POINT Z (100.5 -20 3)",1\n"POINT Z (120 30 6)",2',
        "wkt_geom\tname\nPointZM (100.5 -20 3 9)\tnorth\nPointZM (120 30 6 9)\teast",
        "SRID=32632;POINT(100.5 -20 3)\nSRID=32632;POINT(120 30 6)",
        "ap;shape\n2;MULTIPOINT ((120 30 6))\n1;MULTIPOINT ((100,5 -20 3))",
        "geometry,height\nPOINT M (100.5 -20 1),3\nPOINT M (120 30 1),6",
        "WKT,X,Y\nPOINT Z (100.5 -20 3),100.5,-20\nPOINT Z (120 30 6),120,30",
        'name,position\ntx0,"[100.5 -20.    3. ]"\ntx1,"[1.2e+02 3.0e+01 6.0e+00]"',
        "tx0,(100.5, -20, 3)\ntx1,(np.float64(120.0), np.float64(30.0), 6)",
        'position (mm)\n"[100500, -20000, 3000]"\n"[120000, 30000, 6000]"',
        "x,y,z\n[100.5, -20, 3]\n[120, 30, 6]",
    ],
)
def test_points_in_cells(tmp_path, text):
    assert positions_of(tmp_path, text) == PLACES


TABLES = {
    "other columns": FRAME.assign(id=[7, 9], name=["a", "b"])[["id", *"zyx", "name"]],
    "an index that has a name": FRAME.rename_axis("id")[::-1],
    "an index that has no name": FRAME.set_axis([1, 0]),
    "an index of coordinates": FRAME.set_index(["y", "x"]),
    "integer headings": pd.DataFrame(PLACES),
    "two levels": pd.concat({"pos": FRAME[[*"zyx"]]}, axis=1),
    "numbered levels": pd.concat({"pos": pd.DataFrame(PLACES)[[1, 0, 2]]}, axis=1),
    "units": (FRAME * 100).set_axis([(axis, "cm") for axis in "xyz"], axis=1),
    "on its side": FRAME[[*"yxz"]].T,
    "on its side, with names": FRAME.set_axis(["roof", "mast"]).T,
    "vectors": pd.DataFrame({"id": [1, 2], "position": list(np.array(PLACES))}),
    "WKT": pd.Series(["POINT Z (100.5 -20 3)", "POINT Z (120 30 6)"]),
    "columns": {axis: FRAME[axis] for axis in "zyx"},
    "rows": FRAME[[*"zyx"]].to_dict("records"),
    "named tuples": list(FRAME[[*"zyx"]].itertuples()),
    "series": [row for _, row in FRAME[[*"zyx"]].iterrows()],
    "records": FRAME[[*"zyx"]].to_records(),
    "a DataArray": ARRAY.sel(c=[*"yzx"]).T,
    "a DataArray with units": xr.DataArray(
        ARRAY.values.T * 100, dims=("xyz", "n"), attrs={"units": "cm"}
    ),
    "a DataArray with other labels": xr.DataArray(
        ARRAY.values.T[[1, 0, 2]], {"what": ("c", [b"northing", b"easting", b"z"])}, ("c", "n")
    ),
    "a Dataset": xr.Dataset({axis: ("n", FRAME[axis].to_numpy()) for axis in "zyx"}).set_coords(
        "y"
    ),
    "a Dataset of vectors": ARRAY.sel(c=[*"yzx"]).to_dataset(name="position"),
}


@pytest.mark.parametrize("name", TABLES)
def test_labelled_tables_through_every_entry(name):
    table = TABLES[name]
    cases = compose(settings={"ap_positions": table})
    cases += compose(settings={"scenario": {"ap_positions": table}})
    cases += compose(sweep={"ap_positions": [table]})
    assert np.array([each.study.scenario.ap_positions for each in cases]).tolist() == [PLACES] * 3
    drawn = [generate_statistics(elements=1, user_positions=each) for each in (table, PLACES)]
    assert drawn[0].beta.tolist() == drawn[1].beta.tolist()


def test_the_positions_of_surfaces_have_labels_too():
    for surfaces in (
        FRAME[[*"yxz"]].assign(facing_deg=90),
        [{"position": row, "facing_deg": 90} for _, row in FRAME[[*"yxz"]].iterrows()],
        [{"position": "POINT Z ({} {} {})".format(*each), "facing_deg": 90} for each in PLACES],
    ):
        found = compose(settings={"surfaces": surfaces})[0].study.scenario.surfaces
        assert [[*each.position, each.facing_deg] for each in found] == [[*p, 90] for p in PLACES]
    with pytest.raises(InputError, match="unknown setting 'elements'"):
        compose(settings={"surfaces": FRAME.assign(facing_deg=90, elements=4)})


@pytest.mark.parametrize(
    "heading",
    [
        "x2",
        "old x",
        "ground elevation",
        "mastheight",
        "elevation (deg)",
        "building height",
        "lat",
        "depth",
        "vel_z",
    ],
)
def test_a_heading_that_is_passed_over_gets_a_warning(tmp_path, heading):
    with pytest.warns(UserWarning, match=f"read from 'x', 'y', and not from '{heading[:5]}"):
        assert positions_of(tmp_path, f"{heading},x,y\n1,100.5,-20\n5,120,30") == GROUND


def test_a_height_wins_over_an_altitude_and_unknown_headings_go_by_place():
    with pytest.warns(UserWarning, match="not from 'altitude'"):
        assert (
            with_positions({"ap_positions": FRAME.assign(altitude=520)})["ap_positions"] == PLACES
        )
    with pytest.warns(UserWarning, match="columns a, b, c are read as x, y and z"):
        found = with_positions({"ap_positions": FRAME.set_axis([*"abc"], axis=1)})
    assert found["ap_positions"] == PLACES


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (FRAME.set_axis([*"xyx"], axis=1), "one column headed 'x'"),
        (FRAME.set_axis(["id", "a", "b"], axis=1), "headings 'id', 'a', 'b'"),
        (FRAME.set_axis(["lat", "lon", "z"], axis=1), "latitude or longitude"),
        (FRAME.assign(y=[1, np.nan]), "row 2, column 2 holds nan"),
        (np.ma.masked_less(PLACES, 0), "entry 2, is None"),
        ({"x_in": [1], "y_in": [3]}, "another unit"),
        ({"x": [1, 2], "y": [3]}, "different lengths"),
        (["POINT (1 2)", "POINT Z (1 2 3)"], "row 2, .* a point of 2 coordinates"),
        (["SRID=4326;POINT (11.5 48.1)"], "latitude or longitude"),
    ],
)
def test_unclear_tables_are_refused(table, cause):
    with pytest.raises(InputError, match=cause):
        generate_statistics(ap_positions=table)


def test_a_refusal_names_the_cell_or_the_row(tmp_path):
    with pytest.raises(InputError, match="row 1 is neither numbers nor the headings"):
        positions_of(tmp_path, "a,b\n1,2\n3,4")
    with pytest.raises(InputError, match="'north' could name a place or an axis"):
        positions_of(tmp_path, "north,1,2\neast,3,4\nwest,5,6")
    with pytest.raises(InputError, match="row 2, column 1 holds 'LINESTRING"):
        positions_of(tmp_path, 'WKT,fid\n"LINESTRING (1 2, 3 4)",1')


UTM = np.array([691_000, 5_334_000])


@pytest.mark.parametrize(
    ("settings", "doubt"),
    [
        ({"ap_positions": [[11.576, 48.137], [11.578, 48.138]]}, "APs are only 2 mm across"),
        ({"ap_positions": [[11.576, 48.1]], "user_positions": [[11.577, 48.1]]}, "1 mm across"),
        ({"ap_positions": GROUND + UTM, "user_positions": GROUND + UTM}, "km from .* surfaces"),
        ({"user_x_m": [5000, 5100]}, "users lie 5.0 km from"),
        ({"ap_positions": [[0, 9], UTM]}, "APs lie 5,378.6 km"),
        ({"ap_positions": [[0, 9, 520]]}, "not above the sea"),
    ],
)
def test_an_odd_map_gets_a_warning(settings, doubt):
    with pytest.warns(UserWarning, match=doubt):
        generate_statistics(elements=1, **settings)
    with pytest.warns(UserWarning, match=doubt):
        compose(settings=settings)


def test_a_map_keeps_its_gains_under_a_utm_offset():
    def drawn(origin):
        ranges = {"user_x_m": origin[0] + [5, 30], "user_y_m": origin[1] + [0, 9]}
        surfaces = [{"position": origin, "facing_deg": 0}]
        return generate_statistics(
            "campus", elements=4, ap_positions=GROUND + origin, surfaces=surfaces, **ranges
        )

    np.testing.assert_allclose(drawn(UTM).beta, drawn(0 * UTM).beta, rtol=1e-8)
