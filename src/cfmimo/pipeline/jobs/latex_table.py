"""Sets one study's finished table in LaTeX."""

from cfmimo.analysis.names import Names
from cfmimo.analysis.tables.latex import tabular
from cfmimo.io.atomic import replacing
from cfmimo.io.latex_text import LatexText
from cfmimo.io.netcdf import open_dataset
from cfmimo.pipeline.jobs.task import Task


def run(task: Task) -> None:
    settings, text = dict(task.settings), LatexText()
    names = Names(settings.pop("labels"))
    source = tabular(open_dataset(task.store / task.inputs["table"]), names, text, **settings)
    with replacing(task.file(".tex")) as scratch:
        scratch.write_text(source, encoding="ascii", newline="\n")
    task.warnings.extend(text.warnings())
