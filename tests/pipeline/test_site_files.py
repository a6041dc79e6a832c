"""Site and gain files, through to the stages' results."""

import numpy as np
import pytest
from pyproj import Proj
from support import TINY, stages_of, tiny_plan

from cfmimo import simulate
from cfmimo.pipeline.user_data import read_data

pytestmark = pytest.mark.usefixtures("folder")


def test_named_gains_follow_sites_under_any_heading_and_the_run_says_so(folder, capsys):
    (folder / "rus.csv").write_text("AP,x,y,owner\nWest,50,250,city\nEast,450,250,city\n")
    (folder / "gains.csv").write_text("ru,u1\n,dBm\nEast,-100\nWest,-48\n")
    settings = {
        "network": {"ru_sites": "rus.csv", "ues": 1},
        "propagation": {"gains": "gains.csv", "gains_transmit_dbm": 20},
    }
    assert stages_of(settings)["fading"]["beta_db"].tolist() == [[-68], [-120]]
    plan = tiny_plan(settings)
    plan.target("summary")
    assert plan.context.read_lines == [
        "Read rus.csv: 2 RUs; x and y taken as metres; names from AP; left out: owner.",
        "Read gains.csv: 2 RUs by name and 1 UE by order; a row for each RU; "
        "power in dBm received from 20 dBm.",
    ]
    capsys.readouterr()
    simulate("fading", [TINY, settings])
    assert capsys.readouterr().err.splitlines() == plan.context.read_lines


@pytest.mark.parametrize("column", ["id,101,102", "type,roof,mast", "Ort,Башня,Мост"])
def test_a_column_that_names_no_gains_leaves_them_in_order(folder, column):
    rows = zip(column.split(","), ("x_m,y_m", "50,250", "450,250"), strict=True)
    (folder / "rus.csv").write_text("\n".join(map(",".join, rows)), "cp1251")
    (folder / "gains.csv").write_text("ru,u1\nB,-100\nA,-68\n")
    settings = {"network": {"ru_sites": "rus.csv", "ues": 1}, "propagation": {"gains": "gains.csv"}}
    assert stages_of(settings)["fading"]["beta_db"].tolist() == [[-100], [-68]]


def test_each_site_has_its_own_height(folder):
    (folder / "rus.csv").write_text("x_m,y_m,z_m\n10,20,35\n30,40,4\n")
    (folder / "ues.csv").write_text("x_m,y_m,z_m\n100,20,1.5\n300,40,12\n50,60,12\n")
    (folder / "flat_rus.csv").write_text("x_m,y_m\n10,20\n30,40\n")
    (folder / "flat_ues.csv").write_text("x_m,y_m\n100,20\n300,40\n50,60\n")

    def fading(prefix, **heights):
        sites = {"ru_sites": f"{prefix}rus.csv", "ue_sites": f"{prefix}ues.csv"}
        return stages_of({"network": sites, "propagation": heights})["fading"]

    found = fading("")
    for ru, ru_height in enumerate((35, 4)):
        for ue, ue_height in enumerate((1.5, 12, 12)):
            twin = fading("flat_", ru_height_m=ru_height, ue_height_m=ue_height)
            assert found["beta_db"][ru, ue] == pytest.approx(twin["beta_db"][ru, ue], abs=1e-9)
    assert found["snr_db"] == fading("flat_", ru_height_m=19.5, ue_height_m=8.5)["snr_db"]


def test_the_dataset_leads_back_to_latitude_and_longitude(folder):
    degrees = {"ru": [[13.32, 52.51], [13.33, 52.512]], "ue": [[13.31, 52.52], [13.325, 52.5]]}
    for kind, values in degrees.items():
        np.savetxt(f"{kind}.csv", values, delimiter=",", header="lon,lat")
    sites = {"network": {"ru_sites": "ru.csv", "ue_sites": "ue.csv"}}
    layout = simulate("layouts", [TINY, sites]).isel(layout=0)
    assert not layout["wrap"] and layout["side"] == 2226  # 0.02° of latitude
    for kind, values in degrees.items():
        position = layout[f"{kind}_position"]
        assert ((position >= 0) & (position <= layout["side"])).all()
        on_grid = (position + layout["origin"]).values
        found = Proj(layout["projection"].item())(*on_grid.T, inverse=True)
        np.testing.assert_allclose(np.transpose(found), values, atol=1e-9)


def test_random_ues_fill_the_configured_square_around_map_coordinates(folder):
    (folder / "rus.csv").write_text("x_m,y_m\n320450,5812900\n320900,5813100\n")
    layout = stages_of({"network": {"ru_sites": "rus.csv", "side_m": 1000}})["layouts"]
    assert layout["ru_position"].tolist() == [[275, 400], [725, 600]]
    assert layout["origin"].tolist() == [320175, 5812500]
    assert not layout["wrap"] and 900 < layout["ue_position"].max() < 1000


def test_digests_are_those_that_stored_results_name(folder):
    (folder / "s.csv").write_text("name,x_m,y_m,owner\nA,10,20,city\nB,30.5,40,city\n")
    (folder / "g.csv").write_text("ru,u\nB,-100.5\nA,-inf\n")
    sites = {"kind": "sites", "path": "s.csv", "side_m": 500, "of": "ru", "partner": None}
    gains = {"kind": "gains", "path": "g.csv", "ru_sites": sites, "ue_sites": None}
    gains["carrier_ghz"] = 3.7
    assert [read_data(source).digest for source in (sites, gains)] == [
        "b912ed36477dd47d",
        "794dfe5a461bcfd9",
    ]
