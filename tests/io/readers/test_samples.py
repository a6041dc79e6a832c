import os
import shutil

import h5py
import netCDF4
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat

from cfmimo.errors import InputError
from cfmimo.io import stamps
from cfmimo.io.readers import samples
from cfmimo.io.readers.samples import read_samples

AXES = ("ru", "position", "sample", "antenna")
RNG = np.random.default_rng(0)
CHANNEL = RNG.normal(size=(2, 5, 6, 4, 2)) @ [1, 1j]
CHANNEL[1, 2, 3, 0] = np.nan
PLACES = {"ru_xyz": RNG.uniform(0, 9, (2, 3)), "ue_xyz": RNG.uniform(0, 9, (5, 3))}


def mat73(path, channel, **options):
    pairs = np.empty(channel.T.shape, [("real", "f8"), ("imag", "f8")])
    pairs["real"], pairs["imag"] = channel.T.real, channel.T.imag
    with h5py.File(path, "w", userblock_size=512) as file:
        file.create_dataset("channel", data=pairs, **options).attrs["MATLAB_class"] = b"double"
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


def hdf5(path, channel, labels=(), name="channel", **options):
    with h5py.File(path, "w") as file:
        dataset = file.create_dataset(name, data=channel, **options)
        for dim, label in zip(dataset.dims, labels, strict=False):
            dim.label = label


def netcdf(path, channel, dims=AXES, **options):
    parts = np.stack([channel.real, channel.imag], axis=-1)
    xr.Dataset({"channel": ((*dims, "complex"), parts)}).to_netcdf(path, **options)


WRITERS = {
    "plain.npz": lambda path, h: np.savez(path, other=[1], channel=h),
    "fortran.npz": lambda path, h: np.savez(path, channel=np.asfortranarray(h)),
    "big_endian.npz": lambda path, h: np.savez(path, channel=h.astype(">c16")),
    "compressed.npz": lambda path, h: np.savez_compressed(path, Channel=h),
    "bare.npy": np.save,
    "v7.mat": lambda path, h: savemat(path, {"run": {"channel": h}}, do_compression=True),
    "v73.mat": mat73,
    "compressed_v73.mat": lambda path, h: mat73(path, h, chunks=(1, 1, 2, 2), compression="gzip"),
    "plain.h5": lambda path, h: hdf5(path, h, name="run 1.5/channel"),
    "labelled.h5": lambda path, h: hdf5(path, h.T, AXES[::-1]),
    "parts.nc": netcdf,
    "classic.nc": lambda path, h: netcdf(path, h, format="NETCDF3_64BIT"),
    "compressed.nc": lambda path, h: netcdf(path, h, encoding={"channel": {"zlib": True}}),
    "other_names.nc": lambda path, h: netcdf(path, h.T, ("Antennas", "tone", "ue", "AP")),
    "compound.nc": lambda path, h: xr.Dataset({"channel": (AXES, h)}).to_netcdf(
        path, auto_complex=True
    ),
}


def npz(folder, channel=CHANNEL, **more):
    np.savez(folder / "h.npz", channel=channel, **more)
    return folder / "h.npz"


@pytest.mark.parametrize("name", WRITERS)
def test_every_format_gives_the_same_samples_and_meaning(tmp_path, name):
    WRITERS[name](tmp_path / name, CHANNEL)
    file = read_samples(tmp_path / name)
    assert (file.rus, file.positions, file.samples, file.antennas) == CHANNEL.shape
    np.testing.assert_array_equal(file.at(4), CHANNEL[:, 4])
    np.testing.assert_array_equal(file.at(2), CHANNEL[:, 2, [0, 1, 2, 4, 5]])
    assert "1 of 30 samples left out for NaN, or 0 at every RU" in file.notes
    assert not file.places
    assert file.meaning == read_samples(npz(tmp_path)).meaning


@pytest.mark.slow
@settings(max_examples=6)
@given(st.permutations(range(5)), st.integers(1, 4))
def test_named_dimensions_may_have_any_order_and_chunks(tmp_path_factory, order, chunk):
    path = tmp_path_factory.mktemp("order") / "h.nc"
    parts = np.stack([CHANNEL.real, CHANNEL.imag], axis=-1).transpose(order)
    dims = [(*AXES, "complex")[axis] for axis in order]
    places = {"ru_xyz": (("xyz", "ru"), PLACES["ru_xyz"].T)}
    places["ue_xyz"] = (("position", "xyz"), PLACES["ue_xyz"])
    encoding = {"channel": {"zlib": True, "chunksizes": np.minimum(parts.shape, chunk)}}
    xr.Dataset({"channel": (dims, parts), **places}).to_netcdf(path, encoding=encoding)
    file = read_samples(path)
    for position in (4, 0, 3, 1):
        np.testing.assert_array_equal(file.at(position), CHANNEL[:, position])
    np.testing.assert_array_equal(file.places["ru_xyz"], PLACES["ru_xyz"])
    np.testing.assert_array_equal(file.places["ue_xyz"], PLACES["ue_xyz"])


def test_matlab_drops_the_axis_of_a_single_antenna(tmp_path):
    savemat(tmp_path / "v7.mat", {"channel": CHANNEL[..., 1]})
    mat73(tmp_path / "v73.mat", CHANNEL[..., 1])
    for name in ("v7.mat", "v73.mat"):
        np.testing.assert_array_equal(read_samples(tmp_path / name).at(3), CHANNEL[:, 3, :, 1:2])


def test_what_a_netcdf_file_never_had_written_is_left_out(tmp_path):
    with netCDF4.Dataset(tmp_path / "h.nc", "w") as file:
        for name, length in zip((*AXES, "complex"), (1, 2, 4, 1, 2), strict=True):
            file.createDimension(name, length)
        channel = file.createVariable("channel", "i2", (*AXES, "complex"))
        channel.scale_factor = 0.5
        channel[:, 0, :3] = 1.5
    file = read_samples(tmp_path / "h.nc")
    np.testing.assert_array_equal(file.at(0), np.full((1, 3, 1), 1.5 + 1.5j))
    assert file.usable.tolist() == [0]
    assert "1 position never drawn, for having under 2 samples" in file.notes


def test_the_meaning_follows_the_data_and_not_the_name(tmp_path):
    first = read_samples(npz(tmp_path, **PLACES)).meaning
    np.savez(tmp_path / "renamed.npz", H=CHANNEL, **PLACES)
    assert read_samples(f"{tmp_path}/renamed.npz:H").meaning == first
    moved = PLACES | {"ue_xyz": PLACES["ue_xyz"] + 1}
    assert read_samples(npz(tmp_path, **moved)).meaning != first
    assert read_samples(npz(tmp_path, changed((1, 4, 5, 3), 1), **PLACES)).meaning != first


def changed(index, value):
    channel = CHANNEL.copy()
    channel[index] = value
    return channel


@pytest.mark.parametrize(
    ("variables", "cause"),
    [
        ({"channel": abs(CHANNEL)}, "real. is not an array of complex numbers"),
        ({"channel": np.ones((2, 5, 6, 4, 2))}, "holds I and Q"),
        ({"channel": CHANNEL[0]}, "needs the 4 axes"),
        ({"channel": CHANNEL[..., None]}, "needs the 4 axes.*merge"),
        ({"channel": CHANNEL[:, :0]}, "not an array of complex numbers"),
        ({"channel": CHANNEL[:, :, :1]}, "1 sample a position is too few"),
        ({"channel": changed(0, np.nan)}, "no position has 2 samples that are free of NaN"),
        ({"channel": changed((1, 3, 0, 2), np.inf)}, "is inf.* at ru 1, position 3, sample 0, an"),
        ({"channel": 0 * CHANNEL}, "0 everywhere"),
        (
            {"channel": CHANNEL.swapaxes(0, 1), **PLACES},
            r"ru_xyz .* be \(5, 3\).*order of the axes",
        ),
        (
            {"channel": CHANNEL.swapaxes(1, 2), **PLACES},
            r"ue_xyz .* be \(6, 3\).*order of the axes",
        ),
        ({"channel": CHANNEL, "ru_xyz": np.ones((3, 2))}, r"\(3 x 2 real\) must be \(2, 3\)"),
        ({"channel": CHANNEL, "ue_xyz": np.ones((5, 2))}, r"\(5 x 2 real\) must be \(5, 3\)"),
        ({"channel": CHANNEL, "ue_xyz": np.ones((7, 3))}, r"\(7 x 3 real\) must be \(5, 3\)"),
        ({"channel": CHANNEL, "ru_xyz": np.full((2, 3), np.nan)}, "ru_xyz .* is nan at ru 0"),
        ({"channel_re": CHANNEL.real, "channel_im": CHANNEL.imag}, r"real \+ 1j \* imag"),
        ({"H": CHANNEL}, r"no variable channel; it holds H \(2 x 5 x 6 x 4 complex\)"),
    ],
)
def test_a_wrong_file_gets_its_cause_in_one_line(tmp_path, variables, cause):
    np.savez(tmp_path / "h.npz", **variables)
    with pytest.raises(InputError, match=f"h.npz: .*{cause}") as error:
        read_samples(tmp_path / "h.npz")
    assert "\n" not in str(error.value)


STATED = ["position", "ru", "antenna", "sample"]
SHUFFLED = CHANNEL.transpose(1, 0, 3, 2)


@pytest.mark.parametrize("name", ["plain.npz", "compressed_v73.mat", "parts.nc"])
def test_a_stated_file_means_what_the_converted_one_does(tmp_path, name):
    WRITERS[name](tmp_path / name, SHUFFLED)
    file = read_samples(tmp_path / name, axes=STATED, keep="1:2, -3:")
    cut = CHANNEL[:, :, [1, 3, 4, 5]]
    np.testing.assert_array_equal(file.at(4), cut[:, 4])
    assert file.meaning == read_samples(npz(tmp_path, cut)).meaning


def test_stated_axes_may_hold_the_parts_and_lack_the_ru(tmp_path):
    np.savez(tmp_path / "h.npz", csi=[SHUFFLED[:, 0].real, SHUFFLED[:, 0].imag])
    axes = ["complex", "position", "antenna", "sample"]
    file = read_samples(tmp_path / "h.npz", variable="csi", axes=axes, keep="::2")
    np.testing.assert_array_equal(file.at(1), CHANNEL[:1, 1, ::2])


@pytest.mark.parametrize(
    ("stated", "cause"),
    [
        ({"axes": ["position", "ru", "sample"]}, "needs the 4 axes"),
        ({"axes": ["ru", "ru", "sample", "antenna"]}, "each once"),
        ({"keep": "418"}, "keep = '418'.*in quotes"),
        ({"keep": "7:9"}, r"0 samples a position is too few.*`keep`.*= \(2, 5, 6, 4\)"),
    ],
)
def test_a_statement_that_does_not_fit_is_refused(tmp_path, stated, cause):
    with pytest.raises(InputError, match=cause):
        read_samples(npz(tmp_path), **stated)


def test_zeros_among_other_samples_are_left_out_like_nan(tmp_path):
    with_nan = read_samples(npz(tmp_path, changed(np.s_[:, :2, 4:], np.nan))).meaning
    file = read_samples(npz(tmp_path, changed(np.s_[:, :2, 4:], 0)))
    np.testing.assert_array_equal(file.at(1), CHANNEL[:, 1, :4])
    assert file.meaning == with_nan and not file.warnings
    assert "5 of 30 samples left out for NaN, or 0 at every RU" in file.notes


def test_a_position_that_no_ru_hears_is_still_drawn_but_with_a_warning(tmp_path):
    file = read_samples(npz(tmp_path, changed(np.s_[:, 1], 0)))
    assert file.usable.tolist() == [0, 1, 2, 3, 4] and not file.at(1).any()
    assert "at 1 position all samples are 0" in file.warnings[0]


def test_the_judged_gains_are_spread_evenly_however_the_file_is_read(tmp_path, monkeypatch):
    monkeypatch.setattr(samples, "_SURVEYED_AT_A_TIME", 1000)
    channel = RNG.normal(size=(1, 2500, 2, 1)) * 1j
    wanted = 10 * np.log10(np.mean(abs(channel[:, ::3]) ** 2, axis=(2, 3)))
    np.testing.assert_allclose(read_samples(npz(tmp_path, channel)).beta_db, wanted)


def test_parts_go_by_their_labels(tmp_path):
    parts = (("iq", *AXES), [CHANNEL.imag, CHANNEL.real])
    xr.Dataset({"channel": parts}, {"iq": ["imag", "real"]}).to_netcdf(tmp_path / "h.nc")
    np.testing.assert_array_equal(read_samples(tmp_path / "h.nc").at(0), CHANNEL[:, 0])


def test_unknown_dimensions_must_suit_their_places_or_be_stated(tmp_path):
    netcdf(tmp_path / "h.nc", CHANNEL, ("bs", "ue", "subcarrier", "ant"))
    np.testing.assert_array_equal(read_samples(tmp_path / "h.nc").at(0), CHANNEL[:, 0])
    netcdf(tmp_path / "h.nc", CHANNEL.swapaxes(2, 3), ("bs", "ue", "ant", "subcarrier"))
    with pytest.raises(InputError, match=r"2 x 5 x 4 x 6.*bs, ue, ant, subcarrier.*axes: \["):
        read_samples(tmp_path / "h.nc")


def test_dimension_names_that_leave_the_order_open_are_refused(tmp_path):
    netcdf(tmp_path / "h.nc", CHANNEL, ("antenna", "a", "b", "ru"))
    with pytest.raises(InputError, match=r"antenna, a, b, ru.*leave open which is which"):
        read_samples(tmp_path / "h.nc")


def test_a_flipped_bit_in_an_archive_is_noticed(tmp_path):
    content = bytearray(npz(tmp_path).read_bytes())
    content[1000] ^= 1
    (tmp_path / "h.npz").write_bytes(content)
    with pytest.raises(InputError, match="damaged"):
        read_samples(tmp_path / "h.npz")


@pytest.mark.parametrize(
    ("name", "fix"),
    [
        ("compressed.npz", "numpy.savez"),
        ("v7.mat", "-v7.3 -nocompression"),
        ("compressed.nc", "chunks of one position"),
    ],
)
def test_what_cannot_be_read_in_part_has_a_limit(tmp_path, monkeypatch, name, fix):
    monkeypatch.setattr(samples, "MAX_VALUES_AT_ONCE", CHANNEL.size - 1)
    WRITERS[name](tmp_path / name, CHANNEL)
    with pytest.raises(InputError, match=f"240 values must be unpacked.*limit is 239.*{fix}"):
        read_samples(tmp_path / name)
    assert read_samples(npz(tmp_path)).positions == 5


@pytest.fixture
def as_if_large(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setattr(samples, "_SURVEYED_EACH_TIME", 0)
    monkeypatch.setattr(stamps, "_COARSEST_CLOCK_SECONDS", -1)


def test_a_job_reads_only_the_positions_that_it_draws(tmp_path, monkeypatch, as_if_large):
    planned = read_samples(npz(tmp_path))
    read, ranges = samples._read_positions, []

    def recording(array, start, count):
        ranges.append((start, start + count))
        return read(array, start, count)

    monkeypatch.setattr(samples, "_read_positions", recording)
    monkeypatch.setattr(samples, "_survey", None)
    in_job = read_samples(tmp_path / "h.npz")
    np.testing.assert_array_equal(in_job.at(3), CHANNEL[:, 3])
    assert ranges == [(3, 4)]
    assert (in_job.meaning, in_job.notes) == (planned.meaning, planned.notes)


def test_what_is_remembered_depends_on_what_is_stated(tmp_path, as_if_large):
    path = npz(tmp_path)
    statements = {}, {"keep": "1:"}, {"axes": STATED}
    assert len({read_samples(path, **stated).meaning["channel"] for stated in statements}) == 3


def test_new_values_under_the_old_size_and_date_are_noticed(tmp_path, as_if_large):
    status = npz(tmp_path).stat()
    before = read_samples(tmp_path / "h.npz").meaning
    os.utime(npz(tmp_path, 2 * CHANNEL), ns=(status.st_atime_ns, status.st_mtime_ns))
    assert read_samples(tmp_path / "h.npz").meaning != before


def test_a_damaged_or_unwritable_cache_only_costs_time(tmp_path, as_if_large):
    meaning = read_samples(npz(tmp_path)).meaning
    (record,) = (tmp_path / "cache").rglob("*.json")
    record.write_text(record.read_text()[:50])
    assert read_samples(tmp_path / "h.npz").meaning == meaning
    shutil.rmtree(tmp_path / "cache")
    (tmp_path / "cache").touch()
    file = read_samples(tmp_path / "h.npz")
    assert file.meaning == meaning
    assert any("XDG_CACHE_HOME" in text for text in file.warnings)


def test_a_file_that_is_saved_during_a_job_stops_it(tmp_path):
    file = read_samples(npz(tmp_path))
    npz(tmp_path, CHANNEL[:, :3])
    with pytest.raises(InputError, match="changed during the run"):
        file.at(4)
