"""The channel model and the RUs' antenna arrays."""

from collections.abc import Callable
from typing import Annotated, Any, Literal

from pydantic import Field

from cfmimo.model.channels.models import CHANNEL_MODELS
from cfmimo.pipeline.config.fields import (
    MOST_ANTENNAS,
    Options,
    Real,
    Realizations,
    Section,
    Whole,
    one_of,
)


class Array(Section):
    rows: Whole = Field(default=1, ge=1, le=MOST_ANTENNAS)
    """Rows of antennas above each other. 1 is a horizontal line."""
    spacing: Real = Field(default=0.5, gt=0, le=10)
    """Distance between neighbouring antennas in wavelengths."""
    facing_deg: Annotated[Real, Field(ge=-360, le=360)] | Literal["random"] = 0.0
    """Where the arrays face, in degrees from +x towards +y. `random` draws it for each RU."""
    phase_error_deg: Real = Field(default=0.0, ge=0, le=1000)
    """Standard deviation of each antenna's unknown phase in degrees. 180 is close to uniform."""
    gain_error_db: Real = Field(default=0.0, ge=0, le=20)
    """Standard deviation of each antenna's unknown gain in dB."""


class Channel(Section):
    model: Annotated[str, *one_of(CHANNEL_MODELS, or_users=True)] = "dft"
    """The channel model, or your own as `FILE.py:FUNCTION`."""
    options: Options = {}  # noqa: RUF012 (pydantic copies it)
    """Keyword options of that model."""
    paths: str | None = None
    """For `paths`: the file of ray-traced or measured paths. It sets the RUs and the area."""
    samples: str | None = None
    """For `samples`: the file of channel vectors. It sets the RUs and their antennas."""
    spread_deg: Real = Field(default=22.5, gt=0, le=360)
    """Angular spread Δ in degrees. Beyond `dft` and `one_ring` it sets only the expected rank."""
    realizations: Realizations = 100
    """Data blocks per layout over which rates are averaged."""
    power_share: Real = Field(default=0.99, gt=0, lt=1)
    """Share of the power that the dominant subspace holds. With `dft` it holds all."""


def check_channel(at: Callable[[str], Any]) -> None:
    """Refuse what does not go with the channel model. `at` gives the value of a dotted key."""
    model, antennas, rows = at("channel.model"), at("network.antennas"), at("network.array.rows")
    if antennas % rows and model != "samples":
        raise ValueError(f"network.array.rows = {rows} must divide network.antennas = {antennas}")
    if model == "dft" and (rows, at("network.array.spacing")) != (1, 0.5):
        raise ValueError(
            "channel.model = dft has no geometry, so network.array.rows and network.array.spacing "
            "do not apply. Use one_ring or another model"
        )
    if model == "clustered" and at("propagation.gains"):
        raise ValueError(
            "channel.model = clustered needs each pair's line of sight, which propagation.gains "
            "does not give. Use one_ring or paths"
        )
    if model in ("paths", "samples"):
        _check_channel_file(at, model)


def _check_channel_file(at: Callable[[str], Any], model: str) -> None:
    if not at(f"channel.{model}"):
        raise ValueError(f"channel.model = {model} needs channel.{model}, the file that holds them")
    if not at("propagation.states_snr"):
        raise ValueError(
            f"channel.model = {model} needs propagation.snr_db, the transmit power over the noise "
            "power in dB, since the paper's calibration holds only for UMi"
        )
    for key in ("network.ru_sites", "network.ue_sites", "propagation.gains"):
        if at(key):
            raise ValueError(
                f"{key} does not go with channel.model = {model}, whose file has the positions and "
                "the gains. Remove one of them"
            )
    for name in ("facing_deg", "phase_error_deg", "gain_error_db"):
        if model == "samples" and at(f"network.array.{name}"):
            raise ValueError(
                f"network.array.{name} does not go with channel.model = samples, which are used as "
                "the antennas received them. Remove it"
            )
