"""Site and gain files with their meaning stated."""

import gzip
import json
import os
import re
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr
import yaml
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from support import stages_of

from cfmimo import InputError
from cfmimo.io.readers.gains import read_gains
from cfmimo.io.readers.sites import read_sites
from cfmimo.pipeline.config.models import Config
from cfmimo.pipeline.config.reading import overridden
from cfmimo.pipeline.config.study import Study
from cfmimo.pipeline.config.yaml_text import read_entry
from cfmimo.pipeline.planning.context import PlanContext
from cfmimo.pipeline.planning.scenario import Scenario
from cfmimo.pipeline.planning.sweeps import study_points

pytestmark = pytest.mark.usefixtures("folder")
SITES = [[1500, 250], [400, 1800]]
GAINS = [[-80, -90, -np.inf], [-70, -100, -60]]


def write(text, name="a.csv"):
    Path(name).write_text(text, "utf-8")
    return name


def positions(sites):
    return stages_of({"network.ru_sites": sites})["layouts"]["ru_position"].tolist()


def gains(file):
    settings = {"network": {"rus": 2, "ues": 3}, "propagation.gains": file}
    return stages_of(settings)["fading"]["beta_db"].tolist()


def suggested(message):
    """The value of the first mapping in a message."""
    return yaml.safe_load(re.search(r"`[\w.]+: (\{.*?\})`", str(message))[1])


def test_overlays_refine_a_file_until_they_name_another():
    def sites(*overlays):
        found = overridden(overridden(Config(), overlays[0]), *overlays[1:]).network.ru_sites
        return found if isinstance(found, str | None) else found.model_dump(exclude_none=True)

    key, first = "network.ru_sites", {"file": "a.csv", "x": "E", "y": "N"}
    assert sites({key: first}, read_entry(f"{key}.unit=km")) == first | {"unit": "km"}
    assert sites({key: "a.csv"}, {f"{key}.unit": "km"}) == {"file": "a.csv", "unit": "km"}
    assert sites({key: first}, read_entry("network={ru_sites: {file: b.csv}}")) == {"file": "b.csv"}
    assert sites({key: first}, {key: "b.csv"}) == "b.csv"
    assert sites({key: first}, {key: None}) is None


@pytest.mark.slow
def test_a_study_sweeps_stated_files():
    write("E,N\n1.5,0.25\n0.4,1.8")
    write("x,y\n1500,250\n400,1800", "b.csv")
    study = Study(
        overrides={"network": {"ru_sites": {"file": "a.csv", "x": "E", "y": "N", "unit": "km"}}},
        sweep={"sites": {"a": None, "b": {"network.ru_sites": {"file": "b.csv"}}}},
        x="sites",
    )
    a, b = study_points(Config(), study, PlanContext())
    assert a.scenario.node("layouts").folder == b.scenario.node("layouts").folder


@pytest.mark.parametrize(
    ("stated", "message"),
    [
        ({"x": "E", "y": "N"}, "network.ru_sites: the mapping needs `file`"),
        ({"file": "a.csv", "x": "E"}, "both x and y"),
        ({"file": "a.csv", "unit": "mi"}, "unit = 'mi': it must be 'm', 'km', 'ft' or 'deg'"),
        ({"file": "a.csv", "encoding": "klingon"}, "encoding = 'klingon': it must be a text enc"),
        ({"file": "a.csv", "encoding": "base64"}, "it must be a text encoding"),
        ({"file": "a.csv", "encoding": "utf-32"}, "a.csv: .*not in utf-32"),
        ({"file": "a.csv", "heigth": "z"}, "Did you mean height"),
        ({"file": "a.csv", "x": "E", "y": "North"}, "no column is headed 'North'.*'E', 'N'"),
        ({"file": "a.csv", "x": 0, "y": 1}, "has the columns 1 to 2"),
        ({"file": "a.csv", "x": "E", "y": 1}, "the same column"),
    ],
)
def test_faulty_mappings(stated, message):
    write("E,N\n1,2")
    with pytest.raises(InputError, match=message):
        positions(stated)


@pytest.mark.parametrize(
    ("text", "stated"),
    [
        ("x,y,E,N\n1,2,1500,250\n3,4,400,1800", {"x": "E", "y": "N"}),
        ("Title\n\nOst;Nord\n1,5;0,25\n0,4;1,8", {"x": "ost", "y": "nord", "unit": "km"}),
        ("1 1500 250\n2 400 1800", {"x": 2, "y": 3}),
        ("id,a,b\n1,1500,250\n2,400,1800", {"x": 2, "y": 3}),
        (",0,1\n0,1500,250\n1,400,1800", {"x": 2, "y": 3}),
        ("lat,lon,x,y\n1,2,1500,250\n3,4,400,1800", {"unit": "m"}),
        ("x,y,z\n1500,250,\n400,1800,0", {"height": False}),
        ("x_km,y_km\n1.5,0.25\n0.4,1.8", {}),
        ("xKm,yKm\n1.5,0.25\n0.4,1.8", {}),
        ("x,y\n[km],[km]\n1.5,0.25\n0.4,1.8", {}),
        ("x,y\n1.5 km,0.25 km\n0.4 km,1.8 km", {}),
        ("x,y,unit\n1.5,0.25,km\n0.4,1.8,km", {}),
        ("# x, y in kilometres; heights in m\nx,y\n1.5,0.25\n0.4,1.8", {}),
        ("x,y\n1.5,0.25\n0.4,1.8\n\nAll values in km", {}),
        ("Ft. Worth, 2 km wide, ISD in km: 0.5\nx,y\n1500,250\n400,1800", {}),
    ],
)
def test_forms_of_the_same_sites(text, stated):
    assert positions({"file": write(text), **stated}) == SITES


def test_feet_count_for_the_heights_too():
    sites = read_sites(write("x,y,z\n1000,500,100"), 2000, {"unit": "ft"})
    assert (sites.positions.tolist(), sites.heights.tolist()) == ([[304.8, 152.4]], [30.48])
    assert read_sites(write("x,y,height_ft\n9,9,100"), 2000).heights.tolist() == [30.48]


def test_sites_in_arrays():
    np.save("a.npy", np.column_stack([[7, 9], SITES, [0, 0]]))
    assert positions({"file": "a.npy", "x": 2, "y": 3}) == SITES
    east, north = np.transpose(SITES) / 1000
    km = {"units": "kilometers"}
    xr.Dataset({"e": ("site", east, km), "n": ("site", north, km)}).to_netcdf("a.nc")
    assert positions({"file": "a.nc", "x": "e", "y": "n"}) == SITES
    np.savez("a.npz", sites_deg=[[48.1, 11.5], [48.2, 11.6]])
    with pytest.raises(InputError, match="which column is the longitude"):
        positions("a.npz")


def test_the_example_mapping_reads_such_a_file_as_its_twin():
    write(
        "Operator,name,height,Lat,Lng\nOne,A,20,51.504,-0.128\nOne,B,15,51.505,-0.125", "masts.csv"
    )
    write("a,b\n1,2")
    write("name,height,lat,lon\nA,20,51.504,-0.128\nB,15,51.505,-0.125", "twin.csv")
    with pytest.raises(InputError) as refusal:
        positions("a.csv")
    stated, twin = (
        Scenario(overridden(Config(), {"network.ru_sites": file}), "ideal").settings("layouts")
        for file in (suggested(refusal.value), "twin.csv")
    )
    assert stated == twin


def test_geojson_and_gzip_give_the_sites_of_their_table():
    points = {"A": [11.568, 48.149, 520], "B": [11.571, 48.15, 523]}
    features = [
        {
            "properties": {"name": name, "x_m": 1, "y_m": 2},
            "geometry": {"type": "Point", "coordinates": xyz},
        }
        for name, xyz in points.items()
    ]
    collection = {"type": "FeatureCollection", "features": features}
    Path("a.csv.gz").write_bytes(gzip.compress(b"name,lon,lat\nA,11.568,48.149\nB,11.571,48.15"))
    for file in (write(json.dumps(collection), "a.geojson"), "a.csv.gz"):
        sites = read_sites(file, 2000)
        assert sites.positions.tolist() == [xyz[:2] for xyz in points.values()]
        assert (sites.names, sites.unit, sites.heights) == (("A", "B"), "deg", None)
    on_grid = collection | {"crs": {"properties": {"name": "EPSG:2263"}}}
    features[1] = {"geometry": {"type": "Polygon", "coordinates": []}}
    for content, message in [
        (collection, "feature 2: its geometry is Polygon"),
        (on_grid | {"features": features[:1]}, "EPSG:2263.*unit: m"),
        ([1], "no GeoJSON"),
    ]:
        with pytest.raises(InputError, match=message):
            read_sites(write(json.dumps(content), "a.geojson"), 2000)


def test_negative_metres_keep_their_distances_to_the_other_file():
    files = {"ru_sites": write("x,y\n-200,0\n100,-50"), "ue_sites": write("x,y\n2500,40", "b.csv")}
    layout = stages_of({"network": files})["layouts"]
    assert (layout["ru_position"] + layout["origin"]).tolist() == [[-200, 0], [100, -50]]
    assert (layout["ue_position"] + layout["origin"]).tolist() == [[2500, 40]]
    assert not layout["wrap"] and layout["side"] == 2701


@pytest.mark.parametrize(
    ("text", "stated"),
    [
        ("rx,tx,level\n0,0,-80\n1,0,-90\n0,1,-70\n1,1,-100\n2,1,-60", {"ru": "tx", "ue": "rx"}),
        (
            "1 1 80\n1 2 90\n2 1 70\n2 2 100\n2 3 60",
            {"ru": 1, "ue": 2, "value": 3, "kind": "path_loss"},
        ),
        (
            "ap,ue,loss,shadow_fading\nA,u,80,1\nA,v,90,2\nB,u,70,-3\nB,v,100,4\nB,w,60,5",
            {"kind": "path_loss"},
        ),
        (
            "ap,ue,d,value\nA,u,9,-80\nA,v,9,-90\nB,u,9,-70\nB,v,9,-100\nB,w,9,-60",
            {"value": "value"},
        ),
        ("-80,-90,100\n-70,-100,-60", {"missing": 100}),
        ("-80,-90,n/a\n-70,-100,-60", {"missing": "nan"}),
        ("ru,u,v,w\nA,80,90,inf\nB,70,100,60", {"kind": "path_loss"}),
        ("1e-8,1e-9,0\n1e-7,1e-10,1e-6", {"kind": "linear"}),
    ],
)
def test_unclear_gains_are_refused_until_they_are_stated(text, stated):
    with pytest.raises(InputError) as refusal:
        gains(write(text))
    assert gains({"file": "a.csv", **stated}) == GAINS
    write("tx,rx,loss\n1,1,80\n1,2,90\n2,1,70\n2,2,100\n2,3,60", "links.csv")
    assert gains(suggested(refusal.value)) == GAINS


def test_a_stated_encoding_gives_the_names_of_its_twin():
    sites, links = (
        "name,x,y\nŁódź,1500,250\nPlzeň,400,1800",
        "Plzeň,-70,-100,-60\nŁódź,-80,-90,-inf",
    )

    def fading(saved_in, **stated):
        Path("a.csv").write_text(sites, saved_in)
        Path("b.csv").write_text(links, saved_in)
        overlay = {
            "network": {"ru_sites": {"file": "a.csv", **stated}, "ues": 3},
            "propagation.gains": {"file": "b.csv", **stated},
        }
        assert stages_of(overlay)["fading"]["beta_db"].tolist() == GAINS
        return Scenario(overridden(Config(), overlay), "ideal").node("fading").folder

    assert fading("cp1250", encoding="cp1250") == fading("utf-8")
    with pytest.raises(InputError, match=r"row 2, column 1: the name is illegible.*`encoding`"):
        fading("cp1250")


def test_a_column_that_may_hold_illegible_names_gets_a_warning():
    Path("a.csv").write_text("Ort,x,y\nБашня,1500,250\nМост,400,1800", "cp1251")
    sites = read_sites("a.csv", 2000)
    assert (sites.names, sites.positions.tolist()) == (None, SITES)
    assert "`encoding`" in sites.warnings[0]


@pytest.mark.parametrize(("cell", "code"), [("-1.0", -1), ("", ""), ("NaN", np.nan), ("X", "x")])
def test_codes_for_no_link(cell, code):
    assert gains({"file": write(f"-80,-90,{cell}\n-70,-100,-60"), "missing": code}) == GAINS


def test_stated_gains_in_arrays():
    loss = np.nan_to_num(np.negative(GAINS), posinf=999.9).astype(np.float32).T
    xr.Dataset({"pl": (("rx", "tx"), loss), "d": (("rx", "tx"), loss + 1)}).to_netcdf("a.nc")
    stated = {"kind": "path_loss", "missing": 999.9}
    assert gains({"file": "a.nc", "ru": "tx", "ue": "rx", "value": "pl", **stated}) == GAINS
    np.save("a.npy", [[ue, ru, value] for (ue, ru), value in np.ndenumerate(loss)])
    assert gains({"file": "a.npy", "ru": 2, "ue": 1, "value": 3, **stated}) == GAINS


@settings(
    derandomize=True,
    database=None,
    max_examples=60,
    deadline=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
@given(
    beta_db=arrays(
        np.float64,
        array_shapes(min_dims=2, max_dims=2, max_side=3),
        elements=st.floats(-200, -20),
    ),
    kind=st.sampled_from(["path_loss", "linear"]),
    separator=st.sampled_from(",;\t"),
    header=st.booleans(),
    index=st.booleans(),
)
def test_round_trip_of_each_kind(beta_db, kind, separator, header, index):
    values = -beta_db if kind == "path_loss" else 10 ** (beta_db / 10)
    frame = pd.DataFrame(values).rename(index="AP{}".format, columns="UE{}".format)
    frame.to_csv("a.csv", sep=separator, header=header, index=index)
    np.testing.assert_allclose(read_gains("a.csv", given={"kind": kind}).beta_db, beta_db)


@pytest.mark.parametrize(
    "text",
    [
        "ap,ue,rxPowerDbm\n1,1,-60\n1,2,-70",
        "ap,ue,ssRsrp\n1,1,-60\n1,2,-70",
        "ap,ue,value,unit\n1,1,-60,dBm\n1,2,-70,dBm",
        "u,v,Unit\n-60,-70,dBm",
        "u,v\n-60,-70\n# all values in dBm",
        "u,v\n-60,-70\nAll values in dBm",
    ],
)
def test_dbm_counts_wherever_it_stands(text):
    with pytest.raises(InputError, match="received power"):
        read_gains(write(text))
    assert read_gains("a.csv", transmit_dbm=20).beta_db.tolist() == [[-80, -90]]
    assert read_gains("a.csv", given={"kind": "gain"}).beta_db.tolist() == [[-60, -70]]


def test_milliwatts_are_received_power():
    write("ap,ue,power_mW\n1,1,1e-6")
    with pytest.raises(InputError, match="received power"):
        read_gains("a.csv", given={"kind": "linear"})
    assert read_gains("a.csv", given={"kind": "linear"}, transmit_dbm=20).beta_db == -80


@pytest.mark.parametrize("has_fork", [True, False])
def test_all_that_a_workbook_says(monkeypatch, has_fork):
    if not has_fork:
        monkeypatch.delattr(os, "fork")
    workbook = openpyxl.Workbook()
    plain, named = workbook.active, workbook.create_sheet("RSRP")
    for sheet in (plain, named):
        sheet.append([-60, -70])
        sheet.append([-80, -90])
    plain["A1"].number_format, plain.row_dimensions[2].hidden = '0.0 "dBm"', True
    workbook.save("a.xlsx")
    for sheet in ("Sheet", "RSRP"):
        with pytest.raises(InputError, match="received power"):
            read_gains(f"a.xlsx:{sheet}")
    found = read_gains("a.xlsx:Sheet", transmit_dbm=10)
    assert found.beta_db.tolist() == [[-70, -80], [-90, -100]]
    assert "hidden or filtered rows (2)" in found.warnings[0]


def test_arrays_are_read_where_there_is_no_fork(monkeypatch):
    monkeypatch.delattr(os, "fork")
    np.savez("a.npz", beta=GAINS)
    assert gains("a.npz") == GAINS
    Path("a.npz").write_bytes(Path("a.npz").read_bytes()[:-30])
    with pytest.raises(InputError, match="cut short or damaged"):
        gains("a.npz")


@pytest.mark.parametrize(
    ("labels", "names", "warning"),
    [
        (["7", "31"], ["031", "007"], None),
        (["RU 7", "RU 31"], ["AP31", "AP7"], None),
        (["AP10", "AP9"], ["AP9", "AP10"], None),
        (["AP10", "AP9"], None, None),
        (["AP2", "AP1"], None, None),
        (["1", "2"], ["AP2", "AP1"], "taken for the numbers in the sites' names"),
        (["AP2", "AP1"], ["roof", "mast"], "NONE of its RU labels"),
    ],
)
def test_labels_match_by_name_and_then_by_number(labels, names, warning):
    table = pd.DataFrame(GAINS[::-1], pd.Index(labels, name="ap"), ["u", "v", "w"])
    table.to_csv("a.csv")
    xr.DataArray(table, name="beta").T.to_netcdf("a.nc")
    for file in ("a.csv", "a.nc"):
        found = read_gains(file, names, guessed=(True, True))
        assert found.beta_db.tolist() == GAINS
        assert [warning in text for text in found.warnings] == [True] * bool(warning)
