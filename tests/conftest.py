import gc
import os
import signal

# Several test processes share the cores. This must come before NumPy is imported.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

gc.set_threshold(200_000)  # as in a job: importing and compiling make many lasting objects

# A shell's background job ignores Ctrl-C, and the runs that tests interrupt would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_collection_modifyitems(items):
    """Start with the longest files, so that no process works on alone at the end."""
    items.sort(key=lambda item: item.path.parent.name not in ("project", "stages", "workflow"))


@pytest.fixture
def rng():
    return np.random.default_rng(2206)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty working folder, with a space in its path."""
    path = tmp_path / "my study"
    path.mkdir()
    monkeypatch.chdir(path)
    return path
