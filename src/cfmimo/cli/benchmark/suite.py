"""The whole benchmark, and the time per stage of a finished `figures` run."""

import json
import re
from collections.abc import Iterator
from itertools import chain
from typing import Any

import pandas as pd

from cfmimo.cli.benchmark.estimators import estimator_rows, solver_rows
from cfmimo.cli.benchmark.link import link_rows
from cfmimo.cli.benchmark.scale import scale_rows
from cfmimo.io.spreadsheet import write_csv
from cfmimo.pipeline.jobs.main import TIMES_MARK
from cfmimo.pipeline.planning.plan import Plan

_TOPICS = solver_rows, estimator_rows, link_rows, scale_rows
_KINDS = ["startup", "compilation", "io", "compute"]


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
    rows = []
    for row in chain.from_iterable(topic(tiny) for topic in _TOPICS):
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
