"""The warm process that `warm` describes. It ends when the process that started it does."""

import atexit
import gc
import json
import os
import select
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NoReturn

from cfmimo import timings
from cfmimo.pipeline.jobs.main import prepare_process, run_logged
from cfmimo.pipeline.jobs.task import library_versions
from cfmimo.pipeline.jobs.warm import PATH_VARIABLE

_COMPILING = ("subspaces", "rates", "search")
_CLEANUP_SECONDS = 2
# glibc would hand each layout's arrays back to the system, which then has to zero them again.
_HEAP = {"MALLOC_TRIM_THRESHOLD_": str(2**28), "MALLOC_MMAP_THRESHOLD_": str(2**25)}


def start(script: Path) -> None:
    """Start it through the jobs' own `script`. Only on Linux is it safe to fork such a process."""
    if sys.platform != "linux" or os.environ.get(PATH_VARIABLE) == "":
        return
    folder = TemporaryDirectory(prefix="cfmimo-")
    with suppress(OSError), socket.socket(socket.AF_UNIX) as listener:  # the path may be too long
        listener.bind(path := str(Path(folder.name, "jobs")))
        listener.listen()
        os.environ[PATH_VARIABLE] = path
        command = [sys.executable, str(script), "--serve", str(listener.fileno())]
        server = subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            pass_fds=[listener.fileno()],
            env={**_HEAP, **os.environ},
        )
        atexit.register(folder.cleanup)
        # This runs first. Waiting also books the jobs' processor time to this process.
        atexit.register(server.communicate)


def _import_for(job: dict[str, Any]) -> None:
    # A failure comes again in the job, which reports it.
    with suppress(Exception):
        for module, _ in job["functions"]:
            import_module(module)
        if any(source["kind"] in ("paths", "samples") for source in job["sources"].values()):
            import_module("cfmimo.io.readers.array_files")
        if job["stage"] in _COMPILING:
            import_module("cfmimo.model.fast.jit").prepare()
        library_versions()
    gc.freeze()  # or each fork's collector would touch, and so copy, all objects


def _interrupt_once(*_: object) -> NoReturn:
    """Ctrl-C comes twice, from the terminal and from `_end_with`. The second must not cut short
    the removal of half-written files."""
    signal.signal(signal.SIGINT, lambda *_: None)
    raise KeyboardInterrupt


def _end_with(connection: socket.socket) -> None:
    """To Snakemake the job is the command, so the work stops when that is killed."""
    with suppress(OSError):
        connection.recv(1)
    os.kill(os.getpid(), signal.SIGINT)
    time.sleep(_CLEANUP_SECONDS)
    os.kill(os.getpid(), signal.SIGKILL)


def _work(connection: socket.socket, job: dict[str, Any], log_path: str) -> NoReturn:
    try:
        signal.signal(signal.SIGINT, _interrupt_once)
        threading.Thread(target=_end_with, args=[connection], daemon=True).start()
        timings.restart()
        status = run_logged(job, log_path)
        signal.signal(signal.SIGINT, lambda *_: None)
        sys.stderr.flush()
        connection.send(bytes([status]))
    finally:
        os._exit(0)


def _accept(listener: socket.socket) -> None:
    connection, _ = listener.accept()
    with connection:
        message, streams, _, _ = socket.recv_fds(connection, 2**16, 3)
        try:
            connection.send(b"1")  # taken
            with open(streams[0], "rb", closefd=False) as settings:
                job = json.load(settings)
            _import_for(job)
            if os.fork() == 0:
                listener.close()
                for number, stream in enumerate(streams):
                    os.dup2(stream, number)
                _work(connection, job, os.fsdecode(message))
        finally:
            for stream in streams:
                os.close(stream)


def serve(descriptor: int) -> int:
    prepare_process()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    with socket.socket(fileno=descriptor) as listener:
        while sys.stdin not in select.select([listener, sys.stdin], [], [])[0]:
            with suppress(OSError, ValueError, IndexError):  # that job's command was killed
                _accept(listener)
            with suppress(ChildProcessError):
                while os.waitpid(-1, os.WNOHANG)[0]:
                    pass
    with suppress(ChildProcessError):
        while True:
            os.wait()
    return 0
