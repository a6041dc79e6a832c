"""Makes one table from stored stages, as NetCDF and CSV."""

from importlib import import_module

from cfmimo.analysis.tables.points import ScenarioResults
from cfmimo.analysis.tables.sweep import outage_warnings
from cfmimo.io.netcdf import write_dataset
from cfmimo.io.spreadsheet import write_csv
from cfmimo.pipeline.jobs.task import Task


def run(task: Task) -> None:
    settings = dict(task.settings)
    module = import_module(f"cfmimo.analysis.tables.{settings.pop('kind')}")
    points = [
        ScenarioResults(task.store, chunks, **point)
        for point, chunks in zip(settings.pop("points"), task.chunks, strict=True)
    ]
    table = module.tabulate(points, **settings)
    table.attrs |= task.attrs()
    write_dataset(task.file(".nc"), table)
    means = table.drop_dims("layout", errors="ignore")
    frame = means.to_dataframe(dim_order=list(next(iter(means.values())).dims))
    write_csv(task.file(".csv"), frame.reset_index(drop="row" in means.dims))
    task.warnings.extend(outage_warnings(table))
