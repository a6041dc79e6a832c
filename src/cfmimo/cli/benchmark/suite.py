"""The whole benchmark, how jobs grow with their problem, and the time per stage of `figures`."""

import json
import re
import tempfile
from collections.abc import Iterator
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

import pandas as pd

from cfmimo.cli.benchmark.estimators import estimator_rows, solver_rows
from cfmimo.cli.benchmark.link import link_rows
from cfmimo.cli.benchmark.max_min import max_min_rows
from cfmimo.cli.benchmark.measuring import TINY_NETWORK, Row, peak_bytes, scenario_of, seconds
from cfmimo.io.spreadsheet import write_csv
from cfmimo.pipeline.code.fingerprint import package_stamp
from cfmimo.pipeline.jobs.main import TIMES_MARK, execute
from cfmimo.pipeline.planning.plan import Plan
from cfmimo.pipeline.planning.store import STAGES, Job

_ON_REQUEST = ("past_scattering", "observations", "estimates", "terms")
_KINDS = ["startup", "compilation", "io", "compute"]


def _anew(job: Job, store: Path) -> None:
    (store / job.files()[0]).unlink(missing_ok=True)  # or the job would copy from it
    execute(job.settings(store, package_stamp()))


def _measured(**changes: Any) -> dict[str, tuple[float, float]]:
    """Each stage's job, files included: milliseconds, and the peak of its arrays in MB."""
    scenario = scenario_of(changes)
    measured = {}
    with tempfile.TemporaryDirectory() as store:
        for stage in (name for name in STAGES if name not in _ON_REQUEST):
            job = partial(_anew, scenario.jobs(stage)[0], Path(store))
            measured[stage] = 1e3 * seconds(job, 2), peak_bytes(job) / 1e6
    return measured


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
        ours, base = (max(memory for _, memory in jobs.values()) for jobs in (more, small))
        yield Row("largest job's memory", case, ours, base, "MB", ours / base)


def _logged(plan: Plan) -> Iterator[dict[str, Any]]:
    plan.target("figures")
    for stem, job in plan.jobs.items():
        log = plan.root / "logs" / f"{stem}.log"
        text = log.read_text("utf-8") if log.exists() else ""
        if found := re.search(rf"peak memory: (\d+) MB\n{TIMES_MARK}(.*)", text):
            times = dict.fromkeys(_KINDS, 0.0) | json.loads(found[2])
            yield {"stage": job.node.stage, "jobs": 1, **times, "peak_mb": int(found[1])}


def _stage_times(plan: Plan) -> None:
    if (jobs := pd.DataFrame(_logged(plan))).empty:
        print("\nRun `figures` first to get its time per stage too.")
        return
    rules = {"jobs": "sum", **dict.fromkeys(_KINDS, "sum"), "peak_mb": "max"}
    both = pd.concat([jobs, jobs.assign(stage="all")])
    table = both.groupby("stage", sort=False).agg(rules).round(1).reset_index()
    print("\nProcessor seconds of the jobs of `figures`, from their logs:")
    print(table.to_string(index=False))
    write_csv(plan.root / "tables/stage_times.csv", table)


def run(plan: Plan, tiny: bool = False) -> None:
    """With `tiny`, all is measured on toy sizes. That tests the benchmark, not the speed."""
    print(f"{'':<32}{'':<46}{'ours':>10}{'baseline':>10} {'':<8}{'ratio':>9}  target")
    rows, topics = [], (solver_rows, estimator_rows, link_rows, max_min_rows, scale_rows)
    for row in chain.from_iterable(topic(tiny) for topic in topics):
        numbers = f"{row.ours:>10.4g}{row.baseline:>10.4g} {row.unit:<8}{row.ratio:>9.4g}"
        verdict = {"yes": "met", "no": "MISSED", "": ""}[row.met]
        print(
            f"{row.topic:<32}{row.case:<46}{numbers.replace('nan', '   ')}  {row.target} {verdict}",
            flush=True,
        )
        rows.append(row)
    write_csv(path := plan.root / "tables/benchmark.csv", pd.DataFrame(rows))
    _stage_times(plan)
    print(f"\nWrote {path}")
