"""Draws one finished table, as PDF and PNG."""

from importlib import import_module

from cfmimo.files.netcdf import open_dataset
from cfmimo.jobs.task import Task
from cfmimo.plots.style import save, styled


def run(task: Task) -> None:
    settings = dict(task.settings)
    module, dpi = import_module(f"cfmimo.plots.{settings.pop('kind')}"), settings.pop("dpi")
    table = open_dataset(task.store / task.inputs["table"])
    with styled():
        figure = module.draw(table, **settings)
        for suffix in (".pdf", ".png"):
            save(figure, task.file(suffix), dpi)
