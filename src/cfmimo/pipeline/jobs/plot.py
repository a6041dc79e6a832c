"""Draws one finished table, as PDF and PNG."""

from importlib import import_module

from cfmimo.analysis.plots.presentation import Presentation
from cfmimo.analysis.plots.style import save, styled
from cfmimo.io.netcdf import open_dataset
from cfmimo.pipeline.jobs.task import Task


def run(task: Task) -> None:
    settings = task.settings
    module = import_module(f"cfmimo.analysis.plots.{settings['kind']}")
    presentation = Presentation(**settings["presentation"])
    table = open_dataset(task.store / task.inputs["table"])
    with styled(presentation.style) as style_warnings:
        figure = module.draw(table, presentation, **settings["layout"])
        for suffix in (".pdf", ".png"):
            font_warnings = save(figure, task.file(suffix), settings["dpi"])
    task.warnings.extend([*style_warnings, *font_warnings])
