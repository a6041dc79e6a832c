"""Cells, Latin squares and SRS hopping sequences."""

import math
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

import numpy as np

from cfmimo.io.variables import Arrays, Variable
from cfmimo.model import checks
from cfmimo.model.arrays import FloatArray, IntArray, read_only
from cfmimo.model.context import StepContext
from cfmimo.model.network.geometry import distances
from cfmimo.model.sounding.cells import (
    MOST_CELLS,
    assign_sequences,
    assign_squares,
    cell_centres,
    cell_neighbours,
    hexagon_grid,
)
from cfmimo.model.sounding.hopping import HOPPING_SCHEMES
from cfmimo.stages.declaration import Settings, Setup, Step
from cfmimo.stages.layouts import pair_geometry, positions
from cfmimo.stages.streams import Streams

READS = ("layouts",)
CHOICES = {"hopping": HOPPING_SCHEMES}
VARIABLES = {
    "cell_centre": Variable(("cell", "axis"), "f8", "centre of the hexagonal cell", "m"),
    "cell_square": Variable(("cell",), "i4", "Latin square of the cell"),
    "ue_cell": Variable(("ue",), "i4", "cell whose sequence the UE uses"),
    "ue_symbol": Variable(("ue",), "i4", "symbol that the UE follows through its square"),
    "subcarrier": Variable(("ue", "slot"), "i2", "SRS subcarrier"),
}
_HOPPING = Step(HOPPING_SCHEMES, "srs.hopping", "srs.options")


def settings(setup: Setup) -> Settings:
    found = setup.take("srs.subcarriers", "srs.hopping") | _HOPPING.settings(
        setup, "hopping", "options"
    )
    cells = setup["srs.cells"] or min(math.ceil(setup.size.ues / found["subcarriers"]), MOST_CELLS)
    return found | {"slots": setup.size.slots, "cells": math.prod(hexagon_grid(cells))}


def label(setup: Setup) -> str:
    size = setup.size
    return f"L{size.rus}_N{setup['srs.subcarriers']}_S{size.slots}_{_HOPPING.chosen(setup).label}"


@cache
def _cells(at_least: int, squares: int, side: float, wrap: bool) -> tuple[FloatArray, IntArray]:
    grid = hexagon_grid(at_least)
    centres = cell_centres(*grid, side)
    spacing = distances(centres, centres, side, wrap)
    return centres, assign_squares(cell_neighbours(*grid), spacing, squares)


def run(
    streams: Streams,
    layouts: Arrays,
    *,
    subcarriers: int,
    slots: int,
    cells: int,
    hopping: str | Callable[..., Any],
    options: Mapping[str, Any] | None = None,
) -> Arrays:
    _, ue_position, side, wrap = pair_geometry(layouts)
    centres, squares = _cells(cells, subcarriers - 1, side, wrap)
    if np.isnan(ue_position).any():  # they are dealt out to the cells in turn
        ue_position = centres[np.arange(len(ue_position)) % len(centres)]
    to_centres = distances(ue_position, centres, side, wrap)
    cell, symbol = assign_sequences(to_centres, squares, subcarriers)
    context = StepContext(
        rng=streams("hopping"),
        subcarriers=subcarriers,
        slots=slots,
        square=squares[cell],
        symbol=symbol,
        **positions(layouts),
    )
    hop = HOPPING_SCHEMES.function(hopping, options)
    given, allowed = hop(read_only(cell), context), range(subcarriers)
    subcarrier = checks.indices(
        f"{hop.__name__} returned", given, "subcarrier", allowed, ue=len(cell), slot=slots
    )
    return {
        "cell_centre": centres,
        "cell_square": squares,
        "ue_cell": cell,
        "ue_symbol": symbol,
        "subcarrier": subcarrier,
    }
