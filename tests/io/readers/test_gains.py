import numpy as np
import pandas as pd
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from cfmimo.errors import InputError
from cfmimo.io.readers.gains import read_gains

GAINS = [[-80.125, -90, -np.inf], [-70, -100.5, -60]]
RUS, UES = ("A", "B"), ("u", "v", "w")


@pytest.fixture
def gains_of(tmp_path):
    def read(text, ru_names=RUS, ue_names=UES, **powers):
        path = tmp_path / "gains.csv"
        path.write_text(text, encoding="utf-8")
        return read_gains(path, ru_names, ue_names, **powers).beta_db.tolist()

    return read


@pytest.mark.parametrize(
    "text",
    [
        "-80.125,-90,-Inf\n-70,-100.5,-60",
        "# gains in dB\n-80.125 -90 -inf\n-70 -100.5 -60",
        "Measured gains\n−80,125;−90;−∞;\n\n−70;−100,5;−60 dB;",
        "u,v,w\n-80.125,-90,-inf\n-70,-100.5,-60",
        "A,-80.125,-90,-inf\nB,-70,-100.5,-60",
        "u,v,w,RU\n-80.125,-90,-inf,A\n-70,-100.5,-60,B",
        ",0,1,2\n0,-80.125,-90,-inf\n1,-70,-100.5,-60",
        "Var1,Var2,Var3\n-80.125,-90,-inf\n-70,-100.5,-60",
        "Title,,,,\n,ru,u,v,w\n,,dB,dB,dB\n,A,-80.125,-90,-inf\n,B,-70,-100.5,-60",
        "ru,u,v,w,Notes\nA,-80.125,-90,-inf,roof\nB,-70,-100.5,-60",
        "# sent with 20 dBm\nue,A,B\nu,-80.125,-70\nv,-90,-100.5\nw,-inf,-60",
        "# noise (dBm): -94\nTx power [dBm],20\n\nu,v,w\n-80.125,-90,-inf\n-70,-100.5,-60",
        "ru,u,v,w\n-,-,-,-\nA,-80.125,-90,-inf\nB,-70,-100.5,-60",
        "ru,3,1,2\n2,-60,-70,-100.5\n1,-inf,-80.125,-90",
        "ap,ue,gain_db\n2,3,-60\n1,1,-80.125\n1,2,-90\n2,1,-70\n2,2,-100.5",
        "UE ID;AP ID;d;Gain\n0;0;5;-80,125\n1;0;5;-90\n0;1;5;-70\n1;1;5;-100,5\n2;1;5;-60",
        "ru,user,dB\nA,u,-80.125\nA,v,-90\nB,u,-70\nB,v,-100.5\nB,w,-60",
    ],
)
def test_forms_of_one_table(gains_of, text):
    assert gains_of(text) == GAINS
    assert gains_of(text, None, None) == GAINS


@pytest.mark.parametrize(
    "text",
    [
        "ru,w,u,v\nB,-60,-70,-100.5\nA,-inf,-80.125,-90",
        "RU,W,U,V\nb,-60,-70,-100.5\na,-inf,-80.125,-90",
        '"w" "u" "v"\n"B" -60 -70 -100.5\n"A" -Inf -80.125 -90',
        "# w u v\n-inf -80.125 -90\n-60 -70 -100.5",
        ",B,A\nw,-60,-inf\nu,-70,-80.125\nv,-100.5,-90",
        "B,A\n-70,-80.125\n-100.5,-90\n-60,-inf",
    ],
)
def test_names_decide_order_and_orientation(gains_of, text):
    assert gains_of(text) == GAINS


def test_numeric_labels_are_names_when_the_sites_have_them(gains_of):
    text = ",0,1\n101,-1,-2\n007,-3,-4"
    assert gains_of(text, ("007", "101"), ("1", "0")) == [[-4, -3], [-2, -1]]
    assert gains_of(text, None, ("1", "2")) == [[-1, -2], [-3, -4]]


def test_shared_names_do_not_transpose(gains_of):
    assert gains_of(",A,B\nA,-1,-2\nB,-3,-4", RUS, RUS) == [[-1, -2], [-3, -4]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("-1,-2,-3\n-4,,-6", "row 2, column 2: the value is missing"),
        ("-1,-2,-3\n-4,-5", "row 2: has 2 cells, but row 1 has 3"),
        ("-1,NaN,-3\n-4,-5,-6", "row 1, column 2: 'NaN'"),
        ("NaN,NaN,NaN\n-4,-5,-6", "row 1, column 1: 'NaN'"),
        ("NaN,-2,-3\nNaN,-5,-6", "row 1, column 1: 'NaN'"),
        (",u,v,w\nA,,,\nB,-4,-5,-6", "row 2, column 2: the value is missing"),
        ("80,90,70\n-4,-5,-6", "row 1, column 1: .*path_loss"),
        ("80,-2,-3\n90,-5,-6", "row 1, column 1: .*path_loss"),
        (",0,1\n0,80.5,90\n1,70,60", "row 2, .*path_loss"),
        ("1e-9,2e-9\n3e-9,4e-9", "row 1, .*`kind`.*linear"),
        ("-1,0,-3\n-4,-5,-6", "row 1, column 2: .*-inf for no link"),
        ("u,v,ww\n-1,-2,-3", "row 1, column 3: 'ww' is not a name.*Did you mean w"),
        ("A,-1\nA,-2", "row 2, column 1: RU 'A' appears twice"),
        ("A,-1,-2,-3", "no gains for RU 'B'"),
        ("u,v\n-1,-2,-3", "row 1: has 2 names for 3 columns"),
        ("u,v,w\n-1,-2", "row 2: has 2 cells, but row 1 has 3"),
        ("ru,u,v,w\n,-1,-2,-3", "row 2, column 1: the column is empty"),
        ("A,-1,-2\nB,-3,-4\nMean,-2,-3", "row 3: 'Mean' sums up"),
        ("u,v,w", "holds no gains"),
        ("0.74,-12.5,21.3\n-8.1,15.2,-30.4", "row 1, column 1: .*propagation.gains_noise_dbm"),
        ("UE1,UE2,UE3\n12,-5,-20\n7,-3,-9", "row 2, column 1: '12' .*gains_noise_dbm"),
        ("ru,a,b\nA,12,5\nB,-3,-9", "row 2, column 2: '12' .*gains_noise_dbm"),
        ("ap,ue,gain\nA,u,-1\nB,u,-2\nA,u,-3", "row 4: the pair 'A', 'u' is also in row 2"),
        ("ap,ue,gain\nA,u,-1\nC,u,-2", "row 3, column 1: 'C' is not a name"),
        ("ap,ue,gain\nA,u,-1,5", "row 2: has 4 cells"),
        ("ap,ue,mean,median\nA,u,-1,-2", "unclear which column"),
        ("rx,tx,level\n0,0,-80\n1,0,-90\n0,1,-70", "ru: tx, ue: rx.*'rx', 'tx', 'level'"),
        ("tx,rx,level\nA,u,-80\nA,v,-90\nB,u,-70", "'u' is not a number.*ru: tx, ue: rx"),
        ("ap,ue,path_loss_db\nA,u,95", "row 2, column 3: .*kind: path_loss"),
        ("-,-,-\n-4,-5,-6", "row 1, column 1: '-' marks a missing value"),
        ("Mast,101,102\nA,-1,-2", "row 1, column 2: .*write ru in the table's corner"),
        ("ap,ue,snr_db\nA,u,-5", "gains_noise_dbm.*gains_transmit_dbm"),
        ("ap,ue,gain\nA,u,-1\n#N/A,u,-2", "row 3: the RU or the UE is missing"),
        ("ap,ue,gain\n1,1,-1\n1.0,2,-2", "row 3, column 1: '1.0' is also spelled '1'"),
        ("u (dB),v (dBm)\n-1,-2", "mixes dB"),
    ],
)
def test_refusals(gains_of, text, message):
    with pytest.raises(InputError, match=rf"gains\.csv.*{message}"):
        gains_of(text)


@pytest.mark.parametrize(
    "text",
    [
        "ue,AP1,AP2\nUE1,-80,-120\nUE2,-100,-90",
        "AP 1,AP 2\n-80,-120\n-100,-90",
        "UE\\AP,1,2\n1,-80,-120\n2,-100,-90",
        "UE,1,2\nAP1,-80,-100\nAP2,-120,-90",
        "ap,ue,gain\nAP10,UE2,-90\nAP10,UE1,-120\nAP9,UE1,-80\nAP9,UE2,-100",
        "Unnamed: 0,101,102\n17,-80,-100\n12,-120,-90",
        "ru,101,102\n17,-80,-100\n12,-120,-90",
    ],
)
def test_headings_decide_the_orientation_without_site_files(gains_of, text):
    assert gains_of(text, None, None) == [[-80, -100], [-120, -90]]


@pytest.mark.parametrize(
    "text",
    [
        "ru,u1,u2\n,dBm,dBm\nA,-60,-70",
        "u1 (dBm),u2 (dBm)\n-60,-70",
        "-60 dBm,-70 dBm",
        "# received power in dBm, antenna gain 3 dB\n-60,-70",
        "RSRP\n\n-60,-70",
        "ap,ue,rx_dbm\n1,1,-60\n1,2,-70",
        "ap,ue,rx_power\n1,1,-60\n1,2,-70",
        "Power [dBW],u1,u2\nA,-90,-100",
    ],
)
def test_received_power_needs_the_transmit_power(gains_of, text):
    with pytest.raises(InputError, match=r"received power.*propagation\.gains_transmit_dbm"):
        gains_of(text, None, None)
    assert gains_of(text, None, None, transmit_dbm=20) == [[-80, -90]]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0.74,-12.5,21.3\n-8.1,15.2,-30.4", [[-93.26, -106.5, -72.7], [-102.1, -78.8, -124.4]]),
        ("UE1,UE2,UE3\n12,-5,-20\n7,-3,-9", [[-82, -99, -114], [-87, -97, -103]]),
        ("ru,a,b\nA,12,5\nB,-3,-9", [[-82, -89], [-97, -103]]),
        ("ru,a,b\nA,1,2\nB,-3,-9", [[-93, -92], [-97, -103]]),
        ("Title\n12,5\n3,9", [[-82, -89], [-91, -85]]),
        (",0,1\n0,12,5\n1,3,9", [[-82, -89], [-91, -85]]),
    ],
)
def test_gains_over_noise(gains_of, text, expected):
    assert gains_of(text, None, None, noise_dbm=-94) == expected


def test_a_site_that_a_long_table_lacks_has_no_link(tmp_path):
    (tmp_path / "g.csv").write_text("Survey\nap,ue,gain_db,distance\nB,w,-60,12\nB,u,-70,30")
    gains = read_gains(tmp_path / "g.csv", RUS, UES)
    assert gains.beta_db.tolist() == [[-np.inf] * 3, [-70, -np.inf, -60]]
    assert gains.notes == [
        "2 RUs by name and 3 UEs by name",
        "a row for each pair",
        "gains in dB",
        "4 of 6 pairs have no link",
        "left out: row 1, distance",
    ]


def test_arrays(tmp_path):
    np.save(tmp_path / "g.npy", GAINS)
    book = {"gainOverNoisedB": np.add(GAINS, 94), "R": np.ones((2, 2, 3)), "bad": [[-1, np.nan]]}
    scipy.io.savemat(tmp_path / "g.mat", book)
    assert read_gains(tmp_path / "g.npy").beta_db.tolist() == GAINS
    assert read_gains(f"{tmp_path}/g.mat:gainOverNoisedB", noise_dbm=-94).beta_db.tolist() == GAINS
    for part, message in [
        (":gainOverNoisedB", "gains over noise. Set propagation.gains_noise_dbm"),
        (":R", "not a real L x K matrix"),
        (":bad", "row 1, column 2: nan is not"),
        (":beta", "no numeric array 'beta'; it holds gainOverNoisedB"),
        ("", "several arrays"),
    ]:
        with pytest.raises(InputError, match=message):
            read_gains(f"{tmp_path}/g.mat{part}")


def test_names_split_at_spaces_are_not_passed_over(gains_of):
    with pytest.raises(InputError, match="row"):
        gains_of("UE 2 UE 1\n-1 -2", None, ("UE 1", "UE 2"))


@settings(derandomize=True, database=None, max_examples=150, deadline=None)
@given(
    gains=arrays(
        np.float64,
        array_shapes(min_dims=2, max_dims=2, max_side=3),
        elements=st.floats(-200, -1) | st.just(-np.inf),
    ),
    separator=st.sampled_from(",;\t "),
    header=st.booleans(),
    index=st.booleans(),
    named=st.booleans(),
    names_given=st.booleans(),
)
def test_round_trip_through_pandas(
    tmp_path_factory, gains, separator, header, index, named, names_given
):
    path = tmp_path_factory.mktemp("gains") / "gains.csv"
    rus = [f"RU {n}" for n in range(gains.shape[0])]
    ues = [f"UE {n}" for n in range(gains.shape[1])]
    frame = pd.DataFrame(gains, rus, ues) if named else pd.DataFrame(gains)
    frame.to_csv(path, sep=separator, header=header, index=index)
    read = read_gains(path, rus, ues) if names_given else read_gains(path)
    np.testing.assert_array_equal(read.beta_db, gains, strict=True)


@settings(derandomize=True, database=None, max_examples=40, deadline=None)
@given(
    gains=arrays(np.float64, (3, 4), elements=st.floats(-200, -1) | st.just(-np.inf)),
    order=st.permutations(range(12)),
    separator=st.sampled_from(",;\t "),
)
def test_round_trip_as_a_long_table(tmp_path_factory, gains, order, separator):
    path = tmp_path_factory.mktemp("gains") / "gains.csv"
    gains[0, 0], rus, ues = -90, list("ABC"), list("uvwx")
    pairs = pd.DataFrame(gains, pd.Index(rus, name="ap"), pd.Index(ues, name="ue")).stack()
    pairs = pairs.rename("gain_db").iloc[list(order)]
    pairs[pairs > -np.inf].to_csv(path, sep=separator)
    np.testing.assert_array_equal(read_gains(path, rus, ues).beta_db, gains, strict=True)


@pytest.mark.slow
@settings(derandomize=True, database=None, max_examples=8, deadline=None)
@given(
    gains=arrays(
        np.float64,
        array_shapes(min_dims=2, max_dims=2, max_side=3),
        elements=st.integers(-200_000, -1000).map(lambda n: n / 1000) | st.just(-np.inf),
    ),
    labelled=st.booleans(),
)
def test_round_trip_through_workbooks_and_arrays(tmp_path_factory, gains, labelled):
    folder = tmp_path_factory.mktemp("gains")
    pd.DataFrame(gains).to_excel(folder / "g.xlsx", header=labelled, index=labelled)
    scipy.io.savemat(folder / "g.mat", {"beta": gains}, do_compression=labelled)
    np.save(folder / "g.npy", gains)
    for name in ("g.xlsx", "g.mat", "g.npy"):
        np.testing.assert_array_equal(read_gains(folder / name).beta_db, gains, strict=True)


def test_a_last_column_of_words_is_not_taken_for_names(gains_of):
    with pytest.raises(InputError, match="row 2, column 3: 'blocked' is not a number"):
        gains_of("u,v,w\n-80,-90,blocked\n-70,-100,indoors", None, None)


def test_a_file_without_any_link_is_not_suspected_of_being_linear(tmp_path):
    (tmp_path / "g.csv").write_text("-inf,-inf")
    assert not read_gains(tmp_path / "g.csv").warnings


def test_a_cell_array_is_refused_with_the_line_that_converts_it(tmp_path):
    cells = np.empty(1, object)
    cells[0] = np.array(GAINS)
    scipy.io.savemat(tmp_path / "g.mat", {"beta": cells})
    with pytest.raises(InputError, match=r"x = beta\{1\}; save"):
        read_gains(tmp_path / "g.mat")
