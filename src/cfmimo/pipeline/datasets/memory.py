"""Refusing a tidy dataset that would not fit in memory."""

from contextlib import suppress
from pathlib import Path

from cfmimo.errors import InputError
from cfmimo.pipeline.datasets.stored import History

# A container's limit, under either version of Linux's control groups.
_LIMIT_FILES = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def machine_bytes() -> int:
    import psutil

    limits = [psutil.virtual_memory().total]
    for file in _LIMIT_FILES:
        with suppress(OSError, ValueError):  # there is none, or it says "max"
            limits.append(int(Path(file).read_text()))
    return int(min(limits))


def layout_bytes(stage: str, history: History) -> int:
    """The size of one tidy layout's large variables, as far as the settings tell it."""
    if stage not in ("scattering", "channels", "observations", "subspaces"):
        return 0
    rus, antennas = history["layouts"]["rus"], history["scattering"]["antennas"]
    pairs = rus * history["layouts"]["ues"]
    covariances = 16 * pairs * antennas**2
    if stage == "scattering":
        return int(covariances)
    if stage == "channels":
        return int(8 * history["channels"]["realizations"] * pairs * antennas)
    slots, subcarriers = history["srs"]["slots"], history["srs"]["subcarriers"]
    if stage == "observations":
        return int(8 * (pairs + rus * subcarriers) * antennas * slots)
    estimates = pairs * (12 * antennas + 4 * slots)
    return int(estimates + (covariances if history["subspaces"].get("covariances") else 0))


def check_fits(stage: str, layouts: int, bytes_a_layout: float) -> None:
    """Half of the memory is left for the stored form, and for the first thing done with it."""
    memory = machine_bytes()
    if layouts * bytes_a_layout <= memory / 2:
        return
    if fitting := int(memory / 2 / bytes_a_layout):
        advice = f"Call `load_stage` or `simulate` with `layouts` of at most {fitting}."
    elif stage == "channels":
        advice = "Even one layout is too large: lower channel.realizations."
    else:
        advice = "Even one layout is too large: leave out `tidy`, or shrink the network."
    raise InputError(
        f"The tidy form of {stage} would take {layouts * bytes_a_layout / 1e9:,.1f} GB, more than "
        f"half of this machine's {memory / 1e9:,.1f} GB of memory. {advice}"
    )
