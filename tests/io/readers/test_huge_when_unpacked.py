"""Files that are small on disk and huge in memory are refused."""

import multiprocessing
import os
import signal
import struct
import subprocess
import sys
import zipfile
import zlib

import h5py
import netCDF4
import numpy as np
import openpyxl
import pytest
import scipy.io

from cfmimo.errors import InputError
from cfmimo.io.readers import opening
from cfmimo.io.readers.array_files import ArrayFile
from cfmimo.io.readers.arrays import load
from cfmimo.io.readers.gains import read_gains

SHAPE = (10_000, 10_000)


def read_array(path):
    return load(ArrayFile(path).arrays[0])


def refused(read, path, message):
    with pytest.raises(InputError, match=message):
        read(path)


@pytest.mark.parametrize(("name", "header_bytes"), [("a.h5", 0), ("v73.mat", 512)])
def test_hdf5_without_stored_values(tmp_path, name, header_bytes):
    with h5py.File(tmp_path / name, "w", userblock_size=header_bytes) as file:
        file.create_dataset("Y", SHAPE, "f8", chunks=True)
    refused(read_array, tmp_path / name, "would unpack to 100000000 values")


def test_npz(tmp_path):
    header = {"descr": "<f8", "fortran_order": False, "shape": SHAPE}
    with zipfile.ZipFile(tmp_path / "a.npz", "w") as archive, archive.open("Y.npy", "w") as member:
        np.lib.format.write_array_header_1_0(member, header)
    refused(read_array, tmp_path / "a.npz", "would unpack")


def test_an_array_does_not_run_on_into_the_next_of_its_archive(tmp_path):
    header = {"descr": "<f8", "fortran_order": False, "shape": (2, 2)}
    with zipfile.ZipFile(tmp_path / "a.npz", "w") as archive:
        with archive.open("Y.npy", "w") as member:
            np.lib.format.write_array_header_1_0(member, header)
        archive.writestr("next", bytes(100))
    refused(read_array, tmp_path / "a.npz", "cut short")


def test_a_compressed_struct(tmp_path):
    path = tmp_path / "a.mat"
    scipy.io.savemat(path, {"s": {"Y": np.zeros((7, 7))}})
    data = path.read_bytes()
    packed = zlib.compress(struct.pack("<II", 14, 8 * 10**8) + data[136:])
    path.write_bytes(data[:128] + struct.pack("<II", 15, len(packed)) + packed)
    refused(read_array, path, "s would unpack")


def test_a_cell_array_that_understates_its_size(tmp_path):
    path = tmp_path / "a.mat"
    scipy.io.savemat(path, {"s": {"c": np.zeros((3, 7), object)}})
    path.write_bytes(
        path.read_bytes().replace(struct.pack("<2i", 3, 7), struct.pack("<2i", *SHAPE))
    )
    refused(read_array, path, "damaged")


@pytest.mark.skipif(not os.path.exists("/proc/self/statm"), reason="only Linux limits memory")  # noqa: PTH110
def test_a_coordinate_that_the_library_loads_unasked(tmp_path):
    with netCDF4.Dataset(tmp_path / "a.nc", "w") as file:
        file.createDimension("x", 10**8)
        file.createVariable("x", "f8", ("x",), zlib=True)
    refused(ArrayFile, tmp_path / "a.nc", "too much memory or time when unpacked")


@pytest.mark.parametrize("call", [(signal.raise_signal, signal.SIGSEGV), (sum, range(10**15))])
def test_a_library_that_crashes_or_never_ends(tmp_path, monkeypatch, call):
    monkeypatch.setattr(opening, "_BASE_SECONDS", 1)
    with pytest.raises(InputError, match="damaged, or takes too much memory or time"):
        opening.isolated(tmp_path, *call)


def test_a_worker_of_the_users_own_pool_reads_arrays(tmp_path):
    np.save(tmp_path / "a.npy", [[-80.0, -90.0]])
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply(read_gains, [tmp_path / "a.npy"]).beta_db.tolist() == [[-80, -90]]


def test_the_isolated_process_ends_with_a_killed_job():
    script = (
        "import pathlib, time; from cfmimo.io.readers.opening import isolated\n"
        "def read(): print('reading', flush=True); time.sleep(60)\n"
        "isolated(pathlib.Path(), read)"
    )
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) as job:
        assert job.stdout.readline() == b"reading\n"
        job.kill()
        assert job.communicate(timeout=20)[0] == b""  # the pipe closes once both have ended


def test_workbooks(tmp_path):
    workbook = openpyxl.Workbook()
    for row in range(1, 200):
        workbook.active.cell(row, 16_384, -90)
    workbook.save(tmp_path / "a.xlsx")
    refused(read_gains, tmp_path / "a.xlsx", "spans more than")
    with zipfile.ZipFile(
        tmp_path / "a.xlsx", "a", zipfile.ZIP_DEFLATED, compresslevel=1
    ) as archive:
        archive.writestr("xl/sharedStrings2.xml", bytes(2**25))
    refused(read_gains, tmp_path / "a.xlsx", "unpacks to more than")
