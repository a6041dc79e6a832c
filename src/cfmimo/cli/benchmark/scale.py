"""How the jobs' time and memory grow with the network, the layouts and the realizations."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from cfmimo.cli.benchmark.measuring import TINY_NETWORK, Row, peak_bytes, scenario_of, seconds
from cfmimo.pipeline.code.fingerprint import package_stamp
from cfmimo.pipeline.jobs.main import execute
from cfmimo.pipeline.planning.stages import STAGES
from cfmimo.pipeline.planning.store import Job


def _anew(job: Job, store: Path) -> None:
    (store / job.files()[0]).unlink(missing_ok=True)  # or the job would copy from it
    execute(job.settings(store, package_stamp()))


def _measured(**changes: Any) -> dict[str, tuple[float, float]]:
    """Each stage's job, files included: milliseconds, and the peak of its arrays in MB."""
    scenario = scenario_of(changes)
    measured = {}
    with tempfile.TemporaryDirectory() as store:
        for stage in (name for name in STAGES if name != "observations"):
            job = partial(_anew, scenario.jobs(stage)[0], Path(store))
            measured[stage] = 1e3 * seconds(job, 2), peak_bytes(job) / 1e6
    return measured


def _most_memory(measured: dict[str, tuple[float, float]]) -> float:
    return max(memory for _, memory in measured.values())


def scale_rows(tiny: bool) -> Iterator[Row]:
    network = scenario_of({"network": TINY_NETWORK if tiny else {}}).config.network
    measured = partial(_measured, layouts=3, network=TINY_NETWORK if tiny else {})
    tenfold = {"rus": 10 * network.rus, "ues": 10 * network.ues, "antennas": network.antennas}
    small, large = measured(), measured(network=tenfold | {"side_m": network.side_m * 10**0.5})
    for index, (topic, unit) in enumerate((("time", "ms"), ("memory", "MB"))):
        for stage in small:
            ours, base = large[stage][index], small[stage][index]
            yield Row(
                f"tenfold network, {topic}", f"{stage}, 3 layouts", ours, base, unit, ours / base
            )
    for case, more in (
        ("30 layouts in a job against 3", measured(layouts=30)),
        ("1000 realizations against 100", measured(channel={"realizations": 1000})),
    ):
        ours, base = _most_memory(more), _most_memory(small)
        yield Row("largest job's memory", case, ours, base, "MB", ours / base)
