"""The user's own paths, from a ray tracer or a measurement."""

from cfmimo.model.arrays import FloatArray
from cfmimo.model.channels.modes import Modes
from cfmimo.model.channels.multipath import multipath_modes
from cfmimo.model.channels.pairs import Paths
from cfmimo.model.context import StepContext
from cfmimo.model.declaring import declare


@declare(returns="modes", needs=("power_share", "paths"))
def path_modes(azimuth: FloatArray, context: StepContext) -> Modes:
    """The modes of the given paths. Their summed power is β, which the modes leave out."""
    by_ru = (_with_unit_power(Paths(*parts)) for parts in zip(*context.paths, strict=True))
    return multipath_modes(by_ru, context.paths.power.shape, context)


def _with_unit_power(paths: Paths) -> Paths:
    """A pair without a path gets its first padding as one. Its β is 0, so nothing arrives."""
    power = paths.power.astype(float)
    power[~power.any(axis=-1), 0] = 1
    power /= power.sum(axis=-1, keepdims=True)
    return Paths(power, paths.azimuth.astype(float), paths.zenith.astype(float))
