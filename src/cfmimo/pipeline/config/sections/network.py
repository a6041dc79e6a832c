"""The sites and the large-scale fading."""

from typing import Annotated, Literal

from pydantic import Field, model_validator

from cfmimo.model.network.path_loss import PATH_LOSS_MODELS
from cfmimo.pipeline.config.fields import (
    MOST_ANTENNAS,
    Options,
    Real,
    RuCount,
    Section,
    Whole,
    one_of,
)
from cfmimo.pipeline.config.sections.channel import Array
from cfmimo.pipeline.config.sections.stated import GainFile, SiteFile


class Network(Section):
    rus: RuCount = 40
    """Number of RUs, L."""
    antennas: Whole = Field(default=16, ge=1, le=MOST_ANTENNAS)
    """Antennas per RU, M."""
    ues: Whole = Field(default=100, ge=1, le=50_000)
    """Number of UEs, K."""
    side_m: Real = Field(default=2000.0, ge=1, le=1_000_000)
    """Side of the square area in m."""
    wrap: bool = True
    """Join opposite edges into a torus."""
    ru_sites: SiteFile | None = None
    """File of RU positions, or `{file, x, y, unit, height, name}`. It sets the number of RUs."""
    ue_sites: SiteFile | None = None
    """File of UE positions, or `{file, x, y, unit, height, name}`. It sets the number of UEs."""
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
    """Bandwidth in MHz, for the noise and for `throughput_mbps`."""
    noise_figure_db: Real = Field(default=7.0, ge=0, le=100)
    """The RUs' noise figure in dB, above −174 dBm/Hz."""
    gains: GainFile | None = None
    """File of L × K gains in dB, or `{file, ru, ue, value, kind, missing}`, in place of `model`."""
    gains_transmit_dbm: Annotated[Real, Field(ge=-300, le=300)] | None = None
    """If `gains` holds received powers in dBm: the power that was sent, which is subtracted."""
    gains_noise_dbm: Annotated[Real, Field(ge=-300, le=300)] | None = None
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
