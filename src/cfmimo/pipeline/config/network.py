"""The sites, the antenna arrays, the large-scale fading and the channel model."""

from collections.abc import Callable
from typing import Annotated, Any, Literal

from pydantic import Field, model_validator

from cfmimo.model.channels.models import CHANNEL_MODELS
from cfmimo.model.network.path_loss import PATH_LOSS_MODELS
from cfmimo.model.network.placement import PLACEMENTS
from cfmimo.pipeline.config.fields import (
    MOST_ANTENNAS,
    Options,
    Real,
    Realizations,
    RuCount,
    Section,
    Whole,
    one_of,
)
from cfmimo.pipeline.config.stated import GainFile, SampleFile, SiteFile

_Dbm = Annotated[Real, Field(ge=-300, le=300)]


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


class Network(Section):
    rus: RuCount = 40
    """Number of RUs, L. Other authors call them access points (APs)."""
    antennas: Whole = Field(default=16, ge=1, le=MOST_ANTENNAS)
    """Antennas per RU, M."""
    ues: Whole = Field(default=100, ge=1, le=50_000)
    """Number of UEs, K."""
    side_m: Real = Field(default=2000.0, ge=1, le=1_000_000)
    """Side of the square area in m."""
    wrap: bool = True
    """Join opposite edges into a torus."""
    placement: Annotated[str, *one_of(PLACEMENTS, or_users=True)] = "uniform"
    """Where the RUs and UEs stand, or your own rule as `FILE.py:FUNCTION`. `grid` puts the RUs
    on a grid that is as square as L allows."""
    options: Options = {}  # noqa: RUF012 (pydantic copies it)
    """Keyword options of that rule."""
    ru_sites: SiteFile | None = None
    """File of RU positions, or `{file, encoding, x, y, unit, height, name}`. It sets L."""
    ue_sites: SiteFile | None = None
    """File of UE positions, or `{file, encoding, x, y, unit, height, name}`. It sets K."""
    array: Array = Array()


class Propagation(Section):
    model: Annotated[str, *one_of(PATH_LOSS_MODELS, or_users=True)] = "umi"
    """The path loss, or your own as `FILE.py:FUNCTION`."""
    options: Options = {}  # noqa: RUF012 (pydantic copies it)
    """Keyword options of that model."""
    carrier_ghz: Real = Field(default=3.7, ge=0.001, le=10_000)
    """Carrier frequency in GHz."""
    ru_height_m: Real = Field(default=10.0, ge=0, le=10_000)
    """Height of the RUs in m, unless their site file has heights."""
    ue_height_m: Real = Field(default=1.5, ge=0, le=1000)
    """Height of the UEs in m, unless their site file has heights."""
    mean_gain: Literal["linear", "db"] = "linear"
    """Whether the SNR calibration averages LOS and NLOS as linear gains or in dB."""
    snr_db: Annotated[Real, Field(ge=-100, le=250)] | None = None
    """Transmit SNR in dB, in place of the paper's calibration by UMi."""
    ue_power_dbm: Annotated[Real, Field(ge=-100, le=100)] | None = None
    """A UE's full power in dBm. With the next two keys it gives the SNR, in place of `snr_db`."""
    bandwidth_mhz: Annotated[Real, Field(ge=1e-6, le=1e6)] | None = None
    """Bandwidth in MHz, for the noise and for throughputs."""
    noise_figure_db: Real = Field(default=7.0, ge=0, le=100)
    """The RUs' noise figure in dB, above −174 dBm/Hz."""
    gains: GainFile | None = None
    """File of L × K gains in dB, or `{file, encoding, ru, ue, value, kind, missing}`, in place of
    `model`."""
    gains_transmit_dbm: _Dbm | None = None
    """If `gains` holds received powers in dBm: the power that was sent, which is subtracted."""
    gains_noise_dbm: _Dbm | None = None
    """If `gains` holds gains over noise in dB: the noise power, which is added."""

    @property
    def states_snr(self) -> bool:
        return self.snr_db is not None or self.ue_power_dbm is not None

    @model_validator(mode="after")
    def _consistent(self) -> "Propagation":
        if self.ue_power_dbm is not None and self.snr_db is not None:
            raise ValueError("snr_db and ue_power_dbm both give the SNR. Set one of them to null")
        if self.ue_power_dbm is not None and self.bandwidth_mhz is None:
            raise ValueError("ue_power_dbm needs bandwidth_mhz, which gives the noise power")
        if self.gains and self.model != "umi":
            raise ValueError(f"gains and model = {self.model} both give the gains. Keep one")
        for name in ("ru_height_m", "ue_height_m"):
            if getattr(self, name) <= 1 and (self.model == "umi" or not self.states_snr):
                raise ValueError(f"{name} = {getattr(self, name):g}, but UMi needs more than 1 m")
        return self


class Channel(Section):
    model: Annotated[str, *one_of(CHANNEL_MODELS, or_users=True)] = "dft"
    """The channel model, or your own as `FILE.py:FUNCTION`."""
    options: Options = {}  # noqa: RUF012 (pydantic copies it)
    """Keyword options of that model."""
    paths: str | None = None
    """For `paths`: the file of ray-traced or measured paths. It sets the RUs and the area."""
    samples: SampleFile | None = None
    """For `samples`: the file of channel vectors, or `{file, variable, axes, keep}`. It sets the
    RUs and their antennas."""
    spread_deg: Real = Field(default=22.5, gt=0, le=360)
    """Angular spread Δ in degrees, for `dft` and `one_ring`. With other models it sets only the
    rank that a subspace estimator expects."""
    realizations: Realizations = 100
    """Channel realizations, or blocks, over which each layout's rates are averaged."""
    power_share: Real = Field(default=0.99, gt=0, lt=1)
    """Share of the power that the dominant subspace holds. With `dft` it holds all."""
    rician_factor: Annotated[Real, Field(ge=-100, le=100)] | Literal["distance", "model"] | None = (
        None
    )
    """The power of a steady direct path over that of the scattering, κ in dB. `distance` gives
    13 dB less 3 dB for each 100 m, and `model` takes the direct ray of `clustered`."""
    phase: Literal["random", "fixed"] = "random"
    """Whether the phase of that path is new in each block and SRS slot, or always 0."""
    speed_kmh: Real = Field(default=0.0, ge=0, le=10_000)
    """The UEs' speed in km/h, at which channels age between the pilots and the data."""


def check_channel(at: Callable[[str], Any]) -> None:
    """Refuse what does not go with the channel model. `at` gives the value of a dotted key."""
    model, rows = at("channel.model"), at("network.array.rows")
    if model == "dft" and (rows, at("network.array.spacing")) != (1, 0.5):
        raise ValueError(
            "channel.model = dft has no geometry, so network.array.rows and network.array.spacing "
            "do not apply. Use one_ring or another model"
        )
    factor = at("channel.rician_factor")
    if factor == "model" and model != "clustered" and model in CHANNEL_MODELS:
        raise ValueError(
            f"channel.rician_factor = model takes the model's own direct ray, but channel.model = "
            f"{model} has none. Use clustered, or give a factor in dB"
        )
    if factor is not None and model == "samples":
        raise ValueError(
            "channel.rician_factor does not go with channel.model = samples, which are used as "
            "the antennas received them. Remove it"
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
