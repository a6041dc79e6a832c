"""Where the RUs and UEs stand. The table gives `network.placement` its choices.

A placement is a function (ru_position, ue_position, context). It gets uniform positions in m, or
those of the site files, as (ru, 2) and (ue, 2), and returns both with its changes.
"""

from cfmimo.model.arrays import FloatArray
from cfmimo.model.choices import Choices
from cfmimo.model.context import StepContext
from cfmimo.model.network.geometry import grid_positions

Positions = tuple[FloatArray, FloatArray]


def uniform(ru_position: FloatArray, ue_position: FloatArray, context: StepContext) -> Positions:
    """All stay where they were drawn."""
    return ru_position, ue_position


def grid(ru_position: FloatArray, ue_position: FloatArray, context: StepContext) -> Positions:
    """The RUs stand at the centres of equal cells."""
    return grid_positions(len(ru_position), context.side_m), ue_position


PLACEMENTS = Choices({"uniform": uniform, "grid": grid}, arguments=3)
