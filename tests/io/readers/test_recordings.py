import shutil
import struct
import subprocess
import zipfile

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from cfmimo.errors import InputError
from cfmimo.io.readers.recordings import GRID, read_recording

pytestmark = pytest.mark.slow

STACK = np.arange(60).reshape(3, 4, 5) * (1 + 2j) + 1j
MATRIX = STACK[0]


def save_mat73(path, variables):
    """The layout that MATLAB's save -v7.3 uses."""
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, values in variables.items():
            stored = values.T
            if values.dtype.kind == "c":
                part = values.real.dtype
                stored = stored.copy().view([("real", part), ("imag", part)])
            dataset = file.create_dataset(name.replace(".", "/"), data=stored)
            matlab_class = "char" if values.dtype == np.uint16 else "double"
            dataset.attrs["MATLAB_class"] = np.bytes_(matlab_class)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


def save_netcdf(path, values, dims=None, **options):
    dims = dims or [f"d{n}" for n in range(values.ndim)]
    xr.Dataset({"Y": (dims, values)}).to_netcdf(path, **options)


def parts(values):
    return np.stack([values.real, values.imag], axis=-1)


WRITERS = {
    "v6.mat": lambda path, y: scipy.io.savemat(path, {"Y": y}),
    "v7.mat": lambda path, y: scipy.io.savemat(path, {"Y": y}, do_compression=True),
    "v73.mat": lambda path, y: save_mat73(path, {"Y": y}),
    "Y.npy": np.save,
    "y.npz": lambda path, y: np.savez_compressed(path, Y=y),
    "compound.nc": lambda path, y: save_netcdf(path, y, auto_complex=True),
    "classic.nc": lambda path, y: save_netcdf(
        path, parts(y), [*"abc"[: y.ndim], "ri"], format="NETCDF3_64BIT"
    ),
}


def written(folder, name, values):
    WRITERS[name](folder / name, values)
    return folder / name


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize("values", [MATRIX.astype(np.complex64), MATRIX * 1e-300, MATRIX * 1e298])
def test_every_format_keeps_values_and_precision(tmp_path, name, values):
    recording = read_recording(written(tmp_path, name, values))
    np.testing.assert_array_equal(recording.snapshots, values, strict=True)
    assert (recording.variable, recording.stack_dims) == ("Y", ())


@settings(derandomize=True, database=None, max_examples=30, deadline=None)
@given(
    name=st.sampled_from(list(WRITERS)),
    order=st.permutations(range(3)),
    exponent=st.integers(-300, 297),
)
def test_round_trip_in_any_axis_order(tmp_path_factory, name, order, exponent):
    values = STACK * 10.0**exponent
    path = written(tmp_path_factory.mktemp("recording"), name, values.transpose(order).copy())
    recording = read_recording(path, axes=",".join(("ue", "antenna", "slot")[n] for n in order))
    np.testing.assert_array_equal(recording.snapshots, values)
    assert recording.stack_dims == ("ue",)


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize("kept", [0, 0.1, 0.5, 0.98])
def test_truncated_files(tmp_path, name, kept):
    path = written(tmp_path, name, MATRIX)
    path.write_bytes(path.read_bytes()[: int(kept * path.stat().st_size)])
    with pytest.raises(InputError, match=name):
        read_recording(path)


def test_integer_iq(tmp_path):
    pairs = parts(MATRIX).astype(">i2")
    np.save(tmp_path / "fields.npy", pairs.view([("I", ">i2"), ("Q", ">i2")])[..., 0])
    np.save(tmp_path / "pairs.npy", pairs)
    save_netcdf(tmp_path / "iq.nc", pairs.astype("i2"), ("antenna", "slot", "iq"))
    for name, axes in [
        ("fields.npy", None),
        ("pairs.npy", "antenna,slot,complex"),
        ("iq.nc", None),
    ]:
        snapshots = read_recording(tmp_path / name, axes=axes).snapshots
        np.testing.assert_array_equal(snapshots, MATRIX.astype(np.complex64), strict=True)
    with pytest.raises(InputError, match="may hold I and Q"):
        read_recording(tmp_path / "pairs.npy")


def test_the_only_complex_matrix_wins_even_inside_a_struct(tmp_path):
    others = {"fc": 3.5e9, "t": np.arange(5) * 1j, "positions": MATRIX.real}
    scipy.io.savemat(
        tmp_path / "a.mat",
        {"note": "text", "run": {"unit": "V", "raw": {"none": [], "Y": MATRIX}}, **others},
        do_compression=True,
    )
    text = np.ones((2, 6), np.uint16)
    save_mat73(tmp_path / "b.mat", {"run.raw.Y": MATRIX, "positions": MATRIX.real, "note": text})
    for path in (tmp_path / "a.mat", tmp_path / "b.mat"):
        recording = read_recording(path)
        assert recording.variable == "run.raw.Y"
        np.testing.assert_array_equal(recording.snapshots, MATRIX)
        real = read_recording(path, "positions").snapshots
        np.testing.assert_array_equal(real, MATRIX.real + 0j, strict=True)
        with pytest.raises(InputError, match=r"no numeric array 'note'.*note \(text\)"):
            read_recording(path, "note")


def test_no_or_several_candidates_are_listed(tmp_path):
    np.savez(tmp_path / "two.npz", H=MATRIX, Y=STACK)
    with pytest.raises(InputError, match=r"H \(4 x 5 complex\), Y \(3 x 4 x 5 .*--variable"):
        read_recording(tmp_path / "two.npz")
    with pytest.raises(InputError, match=r"no numeric array 'y'; it holds H"):
        read_recording(tmp_path / "two.npz", "y")
    scipy.io.savemat(tmp_path / "none.mat", {"v": np.ones(4), "s": scipy.sparse.eye(3).tocsc()})
    with pytest.raises(InputError, match=r"v \(1 x 4 real\), s \(sparse matrix\)"):
        read_recording(tmp_path / "none.mat")


def test_matlab_stacks_need_axes(tmp_path):
    path = written(tmp_path, "v7.mat", STACK)
    both = r"3 x 4 x 5.*--axes antenna,slot,\.\.\. or \.\.\.,antenna,slot"
    with pytest.raises(InputError, match=both):
        read_recording(path)
    recording = read_recording(path, axes="antenna,slot,...")
    np.testing.assert_array_equal(recording.snapshots, STACK.transpose(2, 0, 1))
    single = read_recording(written(tmp_path, "v7.mat", MATRIX), axes="antenna,slot,ue")
    np.testing.assert_array_equal(single.snapshots, MATRIX[None], strict=True)


@pytest.mark.parametrize(
    ("axes", "dims"),
    [
        (None, ("stack_0", "stack_1")),
        ("beam, 2nd/run, Antennas, Slots", ("beam_index", "stack_2nd_run")),
        ("rank,rank_index,antenna,slot", ("rank_index", "rank_index_index")),
        ("ue,...,antenna,slot", ("ue", "stack_1")),
    ],
)
def test_stack_dimension_names(tmp_path, axes, dims):
    recording = read_recording(written(tmp_path, "Y.npy", STACK[None]), axes=axes)
    assert recording.stack_dims == dims
    np.testing.assert_array_equal(recording.snapshots, STACK[None], strict=True)


@pytest.mark.parametrize(
    "axes", ["", "antenna,ue", "antenna,slot", "a,b,antenna,slot", "...,antenna,slot,..."]
)
def test_wrong_axes(tmp_path, axes):
    with pytest.raises(InputError, match="--axes"):
        read_recording(written(tmp_path, "Y.npy", STACK), axes=axes)


@pytest.mark.parametrize("axes", [None, "slot,ue,antenna", "slot,...,antenna,complex"])
def test_netcdf_dimensions_are_used_by_name(tmp_path, axes):
    path = tmp_path / "y.nc"
    save_netcdf(path, parts(STACK.transpose(2, 0, 1)), ("slot", "ue", "antenna", "complex"))
    recording = read_recording(path, axes=axes)
    np.testing.assert_array_equal(recording.snapshots, STACK)
    assert recording.stack_dims == ("ue",)
    with pytest.raises(InputError, match="contradicts"):
        read_recording(path, axes="antenna,ue,slot")


def test_unknown_dimensions_must_suit_their_places_or_be_listed(tmp_path):
    path = tmp_path / "y.nc"
    save_netcdf(path, MATRIX, ("rx_ant", "time"), auto_complex=True)
    np.testing.assert_array_equal(read_recording(path).snapshots, MATRIX)
    save_netcdf(path, MATRIX.T, ("time", "rx_ant"), auto_complex=True)
    with pytest.raises(InputError, match=r"time, rx_ant.*`--axes slot,antenna,\.\.\.`"):
        read_recording(path)
    np.testing.assert_array_equal(read_recording(path, axes="slot,antenna,...").snapshots, MATRIX)
    save_netcdf(path, STACK, ("time", "antenna", "ue"), auto_complex=True)
    with pytest.raises(InputError, match="--axes"):
        read_recording(path)
    save_netcdf(path, STACK, ("tone", "symbol", "rx"), auto_complex=True)
    with pytest.raises(InputError, match="--axes antenna,subcarrier,slot"):
        read_recording(path, order=GRID)


def test_hdf5_labels_name_the_dimensions(tmp_path):
    with h5py.File(tmp_path / "y.h5", "w") as file:
        file["Y"] = MATRIX.T
        file["Y"].dims[0].label, file["Y"].dims[1].label = "slot", "antenna"
    np.testing.assert_array_equal(read_recording(tmp_path / "y.h5").snapshots, MATRIX)


@pytest.mark.parametrize(
    ("name", "place"), [("Y.npy", "antenna 1, slot 2"), ("v7.mat", "antenna 2, slot 3")]
)
def test_non_finite_values_are_located_as_the_users_tool_counts(tmp_path, name, place):
    values = MATRIX.copy()
    values[1, 2] = np.nan
    with pytest.raises(InputError, match=place):
        read_recording(written(tmp_path, name, values))


@pytest.mark.parametrize(
    ("shape", "what"),
    [((1025, 2), "antennas"), ((2, 100_001), "slots"), ((10**6, 1000, 1000), "values")],
)
def test_size_is_refused_from_the_header_alone(tmp_path, shape, what):
    header = {"descr": "<c16", "fortran_order": False, "shape": shape}
    with zipfile.ZipFile(tmp_path / "y.npz", "w") as archive, archive.open("Y.npy", "w") as member:
        np.lib.format.write_array_header_1_0(member, header)
    path = written(tmp_path, "v6.mat", np.ones((7,) * len(shape)))
    layout = f"<{len(shape)}i"
    stated = struct.pack(layout, *(7,) * len(shape))
    path.write_bytes(path.read_bytes().replace(stated, struct.pack(layout, *shape)))
    for oversized in (tmp_path / "y.npz", path):
        with pytest.raises(InputError, match=f"{what}, and the limit"):
            read_recording(oversized, axes="...,antenna,slot")


def test_a_flipped_bit_in_a_compressed_mat_file_is_noticed(tmp_path):
    path = written(tmp_path, "v7.mat", MATRIX)
    data = bytearray(path.read_bytes())
    data[-1] ^= 1
    path.write_bytes(data)
    with pytest.raises(InputError, match="damaged"):
        read_recording(path)


def test_a_v73_struct_array(tmp_path):
    save_mat73(tmp_path / "r.mat", {"#refs#.a": MATRIX, "#refs#.b": 2 * MATRIX})
    with h5py.File(tmp_path / "r.mat", "r+") as file:
        file.create_group("r").attrs["MATLAB_class"] = np.bytes_("struct")
        references = [[file["#refs#/a"].ref], [file["#refs#/b"].ref]]
        file["r"].create_dataset("Y", data=references, dtype=h5py.ref_dtype)
    for name, expected in [("r(1).Y", MATRIX), ("r(2).Y", 2 * MATRIX)]:
        np.testing.assert_array_equal(read_recording(tmp_path / "r.mat", name).snapshots, expected)


@pytest.mark.parametrize("name", [None, "day.run1.Y", "/day/run1/Y"])
def test_hdf5_groups(tmp_path, name):
    with h5py.File(tmp_path / "y.h5", "w") as file:
        file["day/run1/Y"], file["day/note"] = MATRIX, "text"
    np.testing.assert_array_equal(read_recording(tmp_path / "y.h5", name).snapshots, MATRIX)


def test_a_matlab_object_does_not_hide_the_arrays_beside_it(tmp_path):
    """A string or a table is stored with class 17, three names and no dimensions."""

    def element(data_type, data):
        return struct.pack("<II", data_type, len(data)) + data + bytes(-len(data) % 8)

    path = written(tmp_path, "v6.mat", MATRIX)
    data = path.read_bytes()
    names = b"".join(element(1, name) for name in (b"label", b"MCOS", b"string"))
    opaque = element(14, element(6, struct.pack("<II", 17, 0)) + names + element(14, b""))
    path.write_bytes(data[:128] + opaque + data[128:])
    np.testing.assert_array_equal(read_recording(path).snapshots, MATRIX)


def test_a_type_code_that_crashes_scipy_is_reported(tmp_path):
    path = written(tmp_path, "v6.mat", MATRIX)
    doubles, unknown = (struct.pack("<II", code, MATRIX.size * 8) for code in (9, 14))
    path.write_bytes(path.read_bytes().replace(doubles, unknown))
    with pytest.raises(InputError, match="damaged"):
        read_recording(path)


def test_pickles_and_other_formats_are_refused(tmp_path):
    np.save(tmp_path / "objects.npy", MATRIX.astype(object))
    (tmp_path / "y.csv").write_text("1,2\n3,4\n")
    (tmp_path / "y.mat").write_text("# Created by Octave 7.3.0\n")
    for name, message in [
        ("objects.npy", "never unpickled"),
        ("y.csv", "is not a .mat"),
        ("y.mat", "save -v7"),
        ("absent.mat", "no such file"),
    ]:
        with pytest.raises(InputError, match=message):
            read_recording(tmp_path / name)


@pytest.mark.skipif(not shutil.which("octave-cli"), reason="Octave is not installed")
def test_files_saved_by_octave(tmp_path):
    script = (
        "Y = reshape(0:19, 5, 4).' * (1 + 2i) + 1i; s.note = 'Süd'; s.c = {1, 'a'};"
        "s.Y = single(Y); r(1).Y = Y; r(2).Y = cat(3, Y, 2 * Y); n = int16(real(Y));"
        "save -v6 v6.mat Y s r n; save -v7 v7.mat Y s r n; "
        "s.Y = Y; save -hdf5 o.h5 Y s r n"
    )
    subprocess.run(
        ["octave-cli", "--norc", "--no-history", "--eval", script], cwd=tmp_path, check=True
    )
    for path in (tmp_path / "v6.mat", tmp_path / "v7.mat", tmp_path / "o.h5"):
        for name, expected in [("Y", MATRIX), ("s.Y", MATRIX), ("n", MATRIX.real)]:
            np.testing.assert_array_equal(read_recording(path, name).snapshots, expected)
        stack = read_recording(path, "r(2).Y", "antenna,slot,ue").snapshots
        np.testing.assert_array_equal(stack, [MATRIX, 2 * MATRIX])
