"""The rival in knowledge.yaml. It knows what the joint estimator knows of a UE's support: adjacent
DFT beams, and how many. But it looks at one UE at a time."""

from typing import Any

import numpy as np


def estimate(snapshots: np.ndarray, context: Any) -> np.ndarray:
    """The window of adjacent beams with the largest summed median power."""
    antennas, offsets = snapshots.shape[1], np.arange(context.rank)
    dft = np.fft.fft(np.eye(antennas), norm="ortho")
    power = np.median(abs(dft.conj().T @ snapshots) ** 2, axis=2)  # (ue, beam)
    windows = (np.arange(antennas)[:, None] + offsets) % antennas
    return dft.T[windows[power[:, windows].sum(axis=2).argmax(axis=1)]].swapaxes(1, 2)
