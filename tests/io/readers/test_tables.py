import pytest

from cfmimo.errors import InputError
from cfmimo.io.readers import table_files
from cfmimo.io.readers.table_files import read_table
from cfmimo.io.readers.tables import Quantity

METRES = Quantity(("m",), implausible=10_000)


@pytest.fixture
def table_of(tmp_path):
    def read(content):
        path = tmp_path / "table.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(path, METRES)

    return read


def numbers(table):
    return table.numbers(table.rows, range(table.rows[0].width), "Fix it.")


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
def test_encodings_and_line_ends_give_the_same_rows(table_of, encoding, line_end):
    table = table_of(f"Größe,1{line_end}{line_end}Café,2{line_end}".encode(encoding))
    assert [(row.number, row.cell(0)) for row in table.rows] == [(1, "Größe"), (3, "Café")]
    assert all(table.is_legible(row.cell(0)) for row in table.rows)


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("東京　駅、", "shift_jis"),
        ("Башня 1", "cp1251"),
        ("RU东门", "gbk"),
        ("Łódź", "cp1250"),
        ("München", "mac_roman"),
    ],
)
def test_other_code_pages_keep_their_numbers_but_their_names_are_not_guessed(
    table_of, name, encoding
):
    table = table_of(f"{name},1.5\n".encode(encoding))
    assert table.numbers(table.rows, [1], "") == [[1.5]]
    assert not table.is_legible(table.rows[0].cell(0))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("123.456,1.234", [123.456, 1.234]),
        ("1,5;2,5", [1.5, 2.5]),
        ("1,5 2,5", [1.5, 2.5]),
        ("1,5\t2", [1.5, 2]),
        ("1, 2, 3", [1, 2, 3]),
        ("1 , 2 , 3", [1, 2, 3]),
        ("   1.0e+00   2.0e+00", [1, 2]),
        ("sep=;\n1,5;2", [1.5, 2]),
        ("1,234;2,5", [1.234, 2.5]),
        ("1.234;2.5", [1.234, 2.5]),
        ("123,456;1,234", [123.456, 1.234]),
        ("0,123;1", [0.123, 1]),
        ("1.234;1.500,5", [1234, 1500.5]),
        ('"1,234","1,500.5"', [1234, 1500.5]),
        ("1\xa0234,5;1'000", [1234.5, 1000]),
        ("−1.5,１２,3 m,-Inf", [-1.5, 12, 3, float("-inf")]),
    ],
)
def test_numbers(table_of, text, expected):
    assert numbers(table_of(text)) == [expected]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1,234;5", "'1,234' could be 1.234 or 1234"),
        ("1.234;5", "'1.234' could be 1.234 or 1234"),
        ('"1,234",5.5', "could be"),
        ("1,2\n3,1_0", "row 2, column 2: '1_0' is not a number"),
        ("1,2\n3,4 km", "not a number"),
        ("1,nan", "missing value"),
        ('1,2\n"3,4\n5,6\n', "row 2: a quote"),
        (b"", "empty"),
        (",,\n \n", "empty"),
        (b"PK\x03\x04....", "damaged"),
        (b"\xd0\xcf\x11\xe0....", r"\(.xls\).*as CSV"),
        (b"%PDF-1.4\n1 2", "a document"),
        (bytes(range(256)), "binary"),
        ("1,2".encode("utf-16")[:-1], "cut short"),
    ],
)
def test_refusals(table_of, content, message):
    with pytest.raises(InputError, match=rf"table\.csv.*{message}"):
        numbers(table_of(content))


def test_missing_folder_and_oversized_files(tmp_path, table_of, monkeypatch):
    with pytest.raises(InputError, match="no such file"):
        read_table(tmp_path / "absent.csv", METRES)
    with pytest.raises(InputError, match="folder"):
        read_table(tmp_path, METRES)
    monkeypatch.setattr(table_files, "MAX_TEXT_BYTES", 2)
    with pytest.raises(InputError, match="limit"):
        table_of("1,2")
