import csv

import numpy as np
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st

from cfmimo.errors import InputError
from cfmimo.io.readers.site_positions import place
from cfmimo.io.readers.sites import read_sites

POSITIONS = [[123.456, 0], [2000, 7.5]]


@pytest.fixture
def sites_of(tmp_path):
    def read(text, name="sites.csv"):
        path = tmp_path / name
        path.write_text(text, encoding="utf-8")
        return read_sites(path, 2000)

    return read


@pytest.mark.parametrize(
    "text",
    [
        "name,x_m,y_m\nA,123.456,0\nB,2000,7.5",
        "Name;X_M;Y_M\nA;123,456;0\nB;2 000;7,5",
        "sep=;\nname;x_m;y_m\nA;123,456;0\nB;2000;7,5\n;;\n",
        "Campus, 2024\n\nY (m)\t X [m] \tname\n0\t123.456\tA\n\n7.5\t2000\tB",
        "#,name,lat,lon,x_m,y_m,\n1,A,52,13,123.456,0,\n2,B,52,13,2000,7.5,see map",
        "name,x_m,y_m\n,m,m\nA,123.456,0\n# moved in May\nB,2000 m,7.5",
        "name  x_m      y_m\nA     123.456  0\nB     2e3      7.5",
        "name,x_m,y_m\nA,123.456,0\nname,x_m,y_m\nB,2000,7.5",
        "ru,x_m,y_m\nA,123.456,0\nB,2000,7.5",
        "AP,x,y\n,-,-\nA,123.456,0\nB,2000,7.5",
        "AP,x,y\nA,123.456,0\nB,2000,7.5",
        "Standort;Easting (m);Northing (m)\nA;123,456;0\nB;2000;7,5",
        "id,type,x_m,y_m,Site name\n1,roof,123.456,0,A\n2,mast,2000,7.5,B",
        ",x,y\nA,123.456,0\nB,2000,7.5",
        "# x, y in metres\nname x_m y_m\nA 123.456 0\nB 2000 7.5",
    ],
)
def test_forms_of_one_table(sites_of, text):
    sites = sites_of(text)
    assert sites.names == ("A", "B")
    assert sites.positions.tolist() == POSITIONS
    assert sites.positions.dtype == np.float64


@pytest.mark.parametrize("separator", [" ", ","])
def test_numpy_savetxt_has_no_names(tmp_path, separator):
    np.savetxt(tmp_path / "s.txt", POSITIONS, delimiter=separator, header=f"x_m{separator}y_m")
    sites = read_sites(tmp_path / "s.txt", 2000)
    assert sites.names is None
    assert sites.positions.tolist() == POSITIONS


def test_names_stay_text(sites_of):
    names = ("007", "7", "NA", "=1+1", "$x$", "#1", "1e3", "a  b", "Total")
    rows = "".join(f"{name},1,2\n" for name in names[:-1])
    assert sites_of(f"name,x_m,y_m\n{rows}Total,5,5").names == names


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x_m,y_m\n1,2\n\n3", "row 4, column 2: the value is missing"),
        ("x_m,y_m\nNaN,2", "row 2, column 1: 'NaN'"),
        ("x_m,y_m\n1,2000.5", "row 2: y_m = 2000.5 is outside.*network.side_m"),
        ("Sites\nname,Latitude,Longitude\nA,113.4,52.5", "row 3: latitude = 113.4 is out of range"),
        ("x,y\n13.40,52.51\n13.41,52.52", "within half a metre.*unit: km.*unit: deg"),
        (",0\n0,(848.75+460.19j)\n1,(878.62-72.75j)", "complex numbers.*numpy.save"),
        ("x,y\nkm,m\n1,2", "mixes km and m"),
        ("x_m,y_m\n1,2\n320450,5812900", "row 3: x_m = 320450 is outside"),
        ("x_m,y_m,z_m\n1,2,10\n3,4,", "row 3, column 3: the value is missing.*height"),
        ("x_m,y_m,z,height\n1,2,10,12", "two columns are headed as heights"),
        ("id,ost,nord\nA,1,2", "row 1: it is unclear which of 'id', 'ost', 'nord'.*x: Lng, y: Lat"),
        ("1,2\n3,4", "row 1: it is unclear which of '1', '2'.*or number"),
        ("x_m;y_m\n1,234;5", "row 2, column 1: '1,234' could be"),
        ("x_m,y_m\n1,234,5", "row 2: has 3 cells, but the header has 2"),
        ("x_m,y_m,\n12,5,13,", "row 2: has 3 cells"),
        ("name x_m y_m\nRU 1 5 6", "row 2: has 4 cells"),
        ("name,x_m,y_m\nA,1,2\nA,3,4", "row 3: the name 'A' is also in row 2"),
        ("name,x_m,y_m\nA,1,2\n,3,4", "row 3: the name is missing"),
        ("name,x_m,y_m\nA,1,2\n# B,3,4", "row 3: could be a comment"),
        ("name,x_m,y_m\nA,1,2\nB,3,4\nTotal,4,6", "row 4: 'Total' sums up"),
        ("x_m,y_m,X (m)\n1,2,3", "two columns are headed x_m"),
        ("x_m,y_m\n", "no sites"),
    ],
)
def test_refusals(sites_of, text, message):
    with pytest.raises(InputError, match=rf"sites\.csv.*{message}"):
        place([sites_of(text)], 2000)


@pytest.mark.parametrize(
    ("heading", "cells"), [("id", "12"), ("ru", "AA"), ("notes", "AB"), ("altitude", "57")]
)
def test_a_column_that_is_not_used_is_named(sites_of, heading, cells):
    sites = sites_of(f"{heading},x_m,y_m\n{cells[0]},1,2\n{cells[1]},3,4")
    assert (sites.names, sites.heights) == (None, None)
    assert sites.notes == ["x_m and y_m in metres", "no names", f"left out: {heading}"]


@pytest.mark.parametrize("heading", ["z_m", "z", "Height (m)", "antenna_height"])
def test_heights(sites_of, heading):
    sites = sites_of(f"name,x,y,{heading}\nA,10,20,35\nB,30,40,4")
    assert sites.heights.tolist() == [35, 4]
    assert sites.notes == ["x and y taken as metres", f"heights from {heading}", "names from name"]


@pytest.mark.parametrize(
    "values",
    [
        np.array([10 + 20j, 30 + 40j, 50 + 60j, 70]),
        np.array([[10, 20], [30, 40], [50, 60], [70, 0]]),
        np.array([[10.0, 30, 50, 70], [20, 40, 60, 0]]),
    ],
)
def test_arrays(tmp_path, values):
    np.save(tmp_path / "a.npy", values)
    scipy.io.savemat(tmp_path / "a.mat", {"AP": values, "L": 4}, oned_as="column")
    scipy.io.savemat(tmp_path / "b.mat", {"AP": values, "UE": 2 * values})
    for file in ("a.npy", "a.mat", "b.mat:AP"):
        sites = read_sites(tmp_path / file, 100)
        assert sites.positions.tolist() == [[10, 20], [30, 40], [50, 60], [70, 0]]
    with pytest.raises(InputError, match=r"several arrays: AP .*UE .*b\.mat:AP"):
        read_sites(tmp_path / "b.mat", 100)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (np.ones((4, 5)), r"\(4 x 5 real\) is no list of sites"),
        (np.ones((4, 2)) * 1j, "is no list of sites"),
        (np.array([[1, 2], [3, np.nan]]), "site 2: y = nan"),
        (np.array([1, 200j]), "site 2: y = 200 is outside"),
    ],
)
def test_faulty_arrays(tmp_path, values, message):
    np.save(tmp_path / "a.npy", values)
    with pytest.raises(InputError, match=message):
        place([read_sites(tmp_path / "a.npy", 100)], 100)


@pytest.mark.parametrize(
    "text",
    ["x_m,y_m\n320450,5812900\n320900,5813100", "x;y\n320.450;5.812.900\n320.900;5.813.100"],
)
def test_map_coordinates_are_centred(sites_of, text):
    placed = place([sites_of(text)], side_m=1)
    assert placed.side_m == 451
    assert placed.positions[0].tolist() == [[0.5, 125.5], [450.5, 325.5]]
    assert (placed.origin + placed.positions[0][0]).tolist() == [320450, 5812900]
    assert place([sites_of(text)], side_m=1000).positions[0].tolist() == [
        [275, 400],
        [725, 600],
    ]


@pytest.mark.parametrize("west", [13.4, 179.995])
def test_degrees_give_the_lengths_on_the_ellipsoid(sites_of, west):
    """At 45° a degree is 111 132 m northwards and 78 847 m eastwards."""
    east = (west + 0.01 + 180) % 360 - 180
    rus = sites_of(f"lat,lon\n45,{west}\n45.01,{west}")
    ues = sites_of(f"Longitude (°);Latitude (°)\n{east:.4f};45", "ues.csv")
    (corner, north), (beside,) = place([rus, ues], side_m=1).positions
    np.testing.assert_allclose(north - corner, [0, 1111.32], atol=0.1)
    np.testing.assert_allclose(beside - corner, [788.47, 0], atol=0.1)


def test_files_must_share_their_coordinates(sites_of):
    degrees = sites_of("lat,lon\n52.5,13.4")
    with pytest.raises(InputError, match=r"latitude and longitude, but .*ues\.csv has metres"):
        place([degrees, sites_of("x,y\n1,2", "ues.csv")], 1)
    with pytest.raises(InputError, match="swapped"):
        place([degrees, sites_of("lat,lon\n13.4,52.5", "ues.csv")], 1)


coordinates = st.floats(0, 2000)
names = st.text('ab0é北,;"=$ ', min_size=1, max_size=6).map(str.strip).filter(bool)


@settings(derandomize=True, database=None, max_examples=50, deadline=None)
@given(
    sites=st.dictionaries(names, st.tuples(coordinates, coordinates), min_size=1, max_size=5),
    separator=st.sampled_from(",;\t"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_round_trip(tmp_path_factory, sites, separator, encoding):
    path = tmp_path_factory.mktemp("sites") / "sites.csv"
    mark = "," if separator == ";" else "."
    with path.open("w", encoding=encoding, newline="") as file:
        writer = csv.writer(file, delimiter=separator)
        writer.writerow(["name", "x_m", "y_m"])
        for name, position in sites.items():
            writer.writerow([name, *(f"{value:.17e}".replace(".", mark) for value in position)])
    read = read_sites(path, 2000)
    assert read.names == tuple(sites)
    np.testing.assert_array_equal(read.positions, list(sites.values()))
