import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cfmimo.io.text import decoded

TEXTS = [
    "1,2\n",
    "-80.125\t-90\r\n" * 300,
    "name,x,y\nTromsø,1,2\nSüd,3,4\n",
    "lat (°);lon (°)\n1;2\n",
    "u;v\n–80;–90\n",
    "é…,1\n",
    "note: §$%&/()=?#*+~<>|{}[]\n",
    "-80,-90\n" * 2000 + "Cœur – l’Île,-70\n" + "-80,-90\n" * 5,
]


@pytest.mark.parametrize("text", TEXTS, ids=range(len(TEXTS)))
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_each_encoding_of_the_manual(text, encoding):
    assert decoded(text.encode(encoding)).text == text


@settings(max_examples=300)
@given(st.text(st.characters(codec="utf-8", exclude_characters="\0\ufeff")))
def test_any_text_in_utf_8_or_after_a_byte_order_mark(text):
    assert decoded(text.encode()) == (text, False)
    for encoding in ("utf-8-sig", "utf-16", "utf-32"):
        assert decoded(text.encode(encoding)).text == text


@pytest.mark.parametrize("text", ["−80,−90\n−70,−60\n", "名前,x,y\r\n東,1,2"])
@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be"])
def test_unmarked_utf_16_that_does_not_begin_with_ascii(text, encoding):
    assert decoded(text.encode(encoding)).text == text


def test_rows_in_windows_1252_below_rows_in_utf_8():
    assert decoded("Süd,1\n".encode() + "Tromsø,2".encode("cp1252")) == ("Süd,1\nTromsø,2", True)


@pytest.mark.parametrize("text", ["Süd,1", "Süd,1\n", "Süd,12\n"])
def test_zeros_that_pad_a_file_do_not_make_it_utf_16(text):
    assert decoded(text.encode() + bytes(100)).text.rstrip("\0") == text


def test_numbers_survive_in_a_code_page_with_bytes_that_windows_1252_lacks():
    assert decoded("東京、\n-80,-90".encode("shift_jis")).text.endswith("\n-80,-90")


def test_a_stated_encoding_is_believed():
    assert decoded("Łódź".encode("cp1250"), "cp1250").text == "Łódź"
    assert decoded("Süd".encode("utf-8-sig"), "utf-8").text == "Süd"
    with pytest.raises(UnicodeError):
        decoded("Süd".encode("cp1252"), "utf-8")


def test_utf_16_that_is_cut_short():
    with pytest.raises(UnicodeError):
        decoded("1,2\n3,4".encode("utf-16")[:-1])
