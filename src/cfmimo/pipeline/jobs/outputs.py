"""The jobs that follow the stages: a table, and its figure, web page and LaTeX form."""

from importlib import import_module

from cfmimo.analysis.names import Names
from cfmimo.analysis.tables.latex import tabular
from cfmimo.analysis.tables.points import ScenarioResults
from cfmimo.analysis.tables.sweep_warnings import sweep_warnings
from cfmimo.io.atomic import replacing
from cfmimo.io.latex_text import LatexText
from cfmimo.io.netcdf import open_dataset, write_dataset
from cfmimo.io.spreadsheet import write_csv
from cfmimo.pipeline.jobs.task import Task

_PAGE_HEAD = """<!doctype html>
<meta charset="utf-8">
<title>Claims</title>
<style>
body { font: 14px sans-serif; margin: 2em; }
table { border-collapse: collapse; }
th, td { border-bottom: 1px solid #ccc; padding: .4em .7em; text-align: left; }
</style>
"""


def table(task: Task) -> None:
    """Makes one table from stored stages, as NetCDF and CSV."""
    settings = dict(task.settings)
    module = import_module(f"cfmimo.analysis.tables.{settings.pop('kind')}")
    points = [
        ScenarioResults(task.store, chunks, **point)
        for point, chunks in zip(settings.pop("points"), task.chunks, strict=True)
    ]
    name = settings.pop("warns_as", None)  # only a sweep has warnings
    table = module.tabulate(points, **settings)
    table.attrs |= task.attrs()
    write_dataset(task.file(".nc"), table)
    means = table.drop_dims("layout", errors="ignore")
    frame = means.to_dataframe(dim_order=list(next(iter(means.values())).dims))
    write_csv(task.file(".csv"), frame.reset_index(drop="row" in means.dims))
    if name:
        asked = settings["metrics"], settings["compared"], settings["baselines"]
        task.warnings.extend(sweep_warnings(table, points, name, *asked))


def plot(task: Task) -> None:
    """Draws one finished table, as PDF and PNG."""
    from cfmimo.analysis.plots.presentation import Presentation  # Matplotlib loads slowly
    from cfmimo.analysis.plots.style import save, styled

    settings = task.settings
    module = import_module(f"cfmimo.analysis.plots.{settings['kind']}")
    presentation = Presentation(**settings["presentation"])
    table = open_dataset(task.inputs["table"])
    with styled(presentation.style) as style_warnings:
        figure = module.draw(table, presentation, **settings["layout"])
        for suffix in (".pdf", ".png"):
            font_warnings = save(figure, task.file(suffix), settings["dpi"])
    task.warnings.extend([*style_warnings, *font_warnings])


def page(task: Task) -> None:
    """Sets one finished table as a web page, for the report."""
    frame = open_dataset(task.inputs["table"]).to_dataframe()
    body = frame.to_html(index=False, border=0, na_rep="", float_format="{:.4g}".format)
    with replacing(task.file(".html")) as scratch:
        scratch.write_text(_PAGE_HEAD + body, encoding="utf-8")


def latex_table(task: Task) -> None:
    """Sets one study's finished table in LaTeX."""
    settings = dict(task.settings)
    names, text = Names(settings.pop("labels")), LatexText(settings.pop("keeps_maths"))
    source = tabular(open_dataset(task.inputs["table"]), names, text, **settings)
    with replacing(task.file(".tex")) as scratch:
        scratch.write_text(source, encoding="ascii", newline="\n")
    task.warnings.extend(text.warnings())
