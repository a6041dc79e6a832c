"""What a source of channels, or a CSI scheme, states about itself.

Each fast route, closed form and bound lists the properties that it needs, and is taken only if all
of them are stated. So what states nothing gets the plain route and the general bound.
"""

from enum import Flag, auto


class Property(Flag):
    """Join them with `|`. Then `needed in stated` says whether a route may be taken."""

    # Of a source of channels:
    GAUSSIAN = auto()
    ZERO_MEAN = auto()
    INDEPENDENT_RUS = auto()
    CONSTANT_IN_BLOCK = auto()  # one channel stands for a block, or for an instant of it
    RICIAN = auto()  # Rayleigh channels plus direct paths, in the fields of `RicianChannels`
    ON_DFT_BEAMS = auto()  # each mode is a DFT column

    # Of a CSI scheme:
    LINEAR = auto()  # in the received pilots
    KEEPS_DFT_BEAMS = auto()  # it keeps some DFT beams of the matched pilot, and drops the others
    MMSE = auto()  # on Rayleigh channels, with the true covariances of its errors
    KNOWS_DIRECT_PATHS = auto()  # with their phases, so it estimates only the scattered part


NOTHING = Property(0)
# Correlated Rayleigh block fading, as in the paper.
RAYLEIGH = (
    Property.GAUSSIAN | Property.ZERO_MEAN | Property.INDEPENDENT_RUS | Property.CONSTANT_IN_BLOCK
)


def is_rayleigh_or_rician(stated: Property) -> bool:
    """Whether the scattered part is Gaussian, of zero mean and independent between RUs."""
    return RAYLEIGH in stated or Property.RICIAN in stated
