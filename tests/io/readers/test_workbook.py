import openpyxl
import pytest

from cfmimo.errors import InputError
from cfmimo.io.readers.gains import read_gains
from cfmimo.io.readers.sites import read_sites

SITES = [["Campus"], [], [None, "AP", "x", "y"], [None, "Süd", 1.234, 0], [None, 7, "2,5", 1500]]


def save(path, **sheets):
    workbook = openpyxl.Workbook()  # its first sheet stays empty
    for title, rows in sheets.items():
        sheet = workbook.create_sheet(title)
        for row in rows:
            sheet.append(row)
    workbook.save(path)
    return path


def test_the_only_filled_sheet_is_read(tmp_path):
    sites = read_sites(save(tmp_path / "a.xlsx", Sites=SITES), 2000)
    assert sites.names == ("Süd", "7")
    assert sites.positions.tolist() == [[1.234, 0], [2.5, 1500]]


def test_a_second_sheet_needs_its_name(tmp_path):
    path = save(tmp_path / "a.xlsx", Sites=SITES, Gains=[[-80.125, "-inf"], [-1e-05, -90]])
    assert read_gains(f"{path}:Gains").beta_db.tolist() == [[-80.125, float("-inf")], [-1e-5, -90]]
    with pytest.raises(InputError, match=r"several sheets: .*'Sites', 'Gains'.*a\.xlsx:Sites"):
        read_gains(path)
    with pytest.raises(InputError, match="no sheet 'Gain'"):
        read_gains(f"{path}:Gain")


def test_faults_are_placed_as_the_spreadsheet_shows_them(tmp_path):
    path = save(tmp_path / "a.xlsx", Sites=[*SITES, [None, "C", 5, "#DIV/0!"]])
    with pytest.raises(InputError, match="row 6, column 4: '#DIV/0!' marks a missing value"):
        read_sites(path, 2000)


def test_a_stored_number_is_certain_beside_text_that_groups_with_points(tmp_path):
    rows = [["name", "x", "y"], [1.001, 1.234, "1.500,5"]]
    sites = read_sites(save(tmp_path / "a.xlsx", Sites=rows), 2000)
    assert (sites.names, sites.positions.tolist()) == (("1.001",), [[1.234, 1500.5]])
