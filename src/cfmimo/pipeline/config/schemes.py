"""What the RUs and UEs do: association, DMRS, SRS, subspace estimation and the link."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, TypeAdapter, model_validator

from cfmimo.model.access.clusters import CLUSTER_RULES
from cfmimo.model.access.downlink_powers import DOWNLINK_POWERS
from cfmimo.model.access.pilots import PILOT_RULES
from cfmimo.model.access.uplink_powers import UPLINK_POWERS
from cfmimo.model.estimation.estimators import ESTIMATORS
from cfmimo.model.link.bounds import Bound
from cfmimo.model.link.combiner import Fusion
from cfmimo.model.link.combiners import COMBINERS
from cfmimo.model.sounding.cells import MOST_CELLS
from cfmimo.model.sounding.hopping import HOPPING_SCHEMES
from cfmimo.pipeline.config.fields import (
    OR_GIVEN,
    Files,
    Lam,
    Options,
    Pilots,
    Real,
    Section,
    Several,
    Subcarriers,
    Whole,
    one_of,
    value_of_text,
)
from cfmimo.stages.csi_schemes import CSI_SCHEMES

_EXPONENT = TypeAdapter(Annotated[Real, Field(ge=0, le=1)])
_POWER_NAMES = [name for name in UPLINK_POWERS if name != UPLINK_POWERS.default]
_POWER_RULE = TypeAdapter(Annotated[str, *one_of(_POWER_NAMES, or_users=True)])


class Association(Section):
    method: Annotated[str, *one_of(CLUSTER_RULES, or_users=True)] = "paper"
    """Which RUs serve each UE, or your own rule as `FILE.py:FUNCTION`."""
    options: Options = {}  # noqa: RUF012 (pydantic copies it)
    """Keyword options of that rule."""
    max_cluster: Whole = Field(default=10, ge=1, le=10_000)
    """Most RUs that serve one UE under `paper` and `strongest`, Q."""
    threshold: Real = Field(default=1.0, ge=0)
    """η: a pair is eligible if SNR·β·M ≥ η. Linear, not dB. RUs estimate from the SRS of
    eligible pairs, and the rules named `paper` serve only those."""


class Dmrs(Section):
    method: Annotated[str, *one_of(PILOT_RULES, or_users=True)] = "paper"
    """Which pilot each UE sends, or your own rule as `FILE.py:FUNCTION`."""
    options: Options = {}  # noqa: RUF012 (pydantic copies it)
    """Keyword options of that rule."""
    pilots: Pilots | Literal["best"] = 15
    """Number of orthogonal pilots τ_p, or `best` to search for the largest sum SE."""
    power: Real = Field(default=1.0, ge=1e-6, le=1e6)
    """The power of the DMRS pilots, as a multiple of a UE's full data power."""


class Srs(Section):
    subcarriers: Subcarriers = 19
    """SRS subcarriers N, a prime power."""
    slots: Annotated[Whole, Field(ge=1, le=10_000)] | None = None
    """Sequence length S. `null` means N."""
    cells: Annotated[Whole, Field(ge=1, le=MOST_CELLS)] | None = None
    """Hexagonal cells, rounded up to a count that tiles the torus. `null` means ⌈K/N⌉."""
    hopping: Annotated[str, *one_of(HOPPING_SCHEMES, or_users=True)] = "latin"
    """The paper's Latin squares, random hopping, a fixed subcarrier, or `FILE.py:FUNCTION`."""
    options: Options = {}  # noqa: RUF012 (pydantic copies it)
    """Keyword options of that scheme."""
    moved_m: Real = Field(default=0.0, ge=0, le=100_000)
    """How far in m each UE has moved since it sent its SRS, on a random heading."""


class Subspace(Section):
    method: Annotated[str, *one_of(ESTIMATORS, or_users=True)] = "rpca"
    """The subspace or covariance estimator, which learns from the SRS, or your own as
    `FILE.py:FUNCTION`. The channel estimator is `rates.csi`."""
    options: Options = {}  # noqa: RUF012 (pydantic copies it)
    """Keyword options of that method."""
    data_files: Files = ()
    """As `data_files`, but for your own subspace or covariance estimator alone."""
    lam: Lam | Literal["adaptive", "best"] = 0.25
    """R-PCA's λ. `adaptive` moves it until Ĥ has the expected rank; `best` searches."""
    rank: Literal["estimated", "expected"] = "estimated"
    """Estimate the rank from the data, or take the one that Δ and M imply."""
    solver: Literal["fast", "published", "cvxpy"] = "fast"
    """R-PCA's solver."""
    tol: Real = Field(default=1e-4, ge=1e-8, le=0.1)
    """Relative duality gap at which a problem counts as solved."""
    epsilon: Real = Field(default=0.0, ge=0)
    """The misfit ε of the paper's eq. (12), at unit noise. Above 0 it needs `cvxpy`."""

    @model_validator(mode="after")
    def _solvable(self) -> "Subspace":
        if self.method == "rpca" and self.epsilon > 0 and self.solver != "cvxpy":
            raise ValueError(
                f"subspace.epsilon = {self.epsilon:g} needs subspace.solver: cvxpy, "
                f"not {self.solver}"
            )
        return self


def _exponent_or_rule(value: Any) -> Any:
    """Each has a check of its own, whose message the other must not hide."""
    is_rule = isinstance(value, str) and type(value_of_text(value)) not in (int, float)
    return (_POWER_RULE if is_rule else _EXPONENT).validate_python(value)


class Rates(Section):
    block_symbols: Whole = Field(default=200, ge=2, le=1_000_000)
    """Symbols in a coherence block, T."""
    block_ms: Real = Field(default=1.0, gt=0, le=10_000)
    """How long that block lasts in ms. It matters only with `channel.speed_kmh`."""
    csi: Several[Annotated[str, *one_of(CSI_SCHEMES, or_users=True)]] = (
        "ideal",
        "sp",
        "estimated",
        "pm",
    )
    """The channel estimator, or CSI scheme, or your own as `FILE.py:FUNCTION`. LS is `pm`, and
    MMSE is `lmmse`. `summary` compares all in a list, but a study takes one at each point."""
    csi_options: Options = {}  # noqa: RUF012 (pydantic copies it)
    """Keyword options of your own channel estimator. The built-in schemes ignore them."""
    combiner: Annotated[str, *one_of(COMBINERS, or_users=True)] = "paper"
    """The combiner, or your own as `FILE.py:FUNCTION`. The downlink precodes with it."""
    options: Options = {}  # noqa: RUF012 (pydantic copies it)
    """Keyword options of that combiner."""
    data_files: Files = ()
    """As `data_files`, but for your own channel estimator, combiner and power rule alone."""
    fusion: Fusion = "lsfd"
    """How the uplink joins the outputs of a distributed combiner: with weights from statistics
    (level 3), with equal weights (level 2), or by decoding at the best RU alone (level 1)."""
    link: Literal["uplink", "downlink"] = "uplink"
    """The direction that gets the data symbols of a block."""
    bound: Bound = "genie"
    """`genie` lets the decoder know the true channels. With `hardening`, or use-and-then-forget,
    it knows only its mean gain. `achievable` lets it know the channel estimates where that gives
    a valid bound, and else is `hardening`."""
    closed_form: bool = False
    """Compute the hardening bound of `mr` exactly, without realizations. Power control then
    works on that exact SINR too."""
    power_control: Annotated[float | str, BeforeValidator(_exponent_or_rule), OR_GIVEN] = 0.0
    """The uplink's data powers: `max_min`, `max_sum`, `FILE.py:FUNCTION`, or an exponent from 0,
    which is full power, to 1, which evens out the UEs' gains."""
    downlink_powers: Annotated[str, *one_of(DOWNLINK_POWERS, or_users=True)] = "adapted"
    """The downlink's powers, or your own rule as `FILE.py:FUNCTION`."""
    power_options: Options = {}  # noqa: RUF012 (pydantic copies it)
    """Keyword options of the power rule of the link in use."""
    ru_power: Annotated[Real, Field(ge=1e-6, le=1e6)] | None = None
    """The most that one RU may send in the downlink, as a multiple of a UE's full power. `null`
    means the number of active UEs over L. The combiners `paper`, `coloured` and `overhearing`
    ignore this limit under `adapted` and `equal` powers."""

    @property
    def single_csi(self) -> str:
        """The scheme to use where there is room for only one, as at a study's point."""
        return self.csi[0] if len(self.csi) == 1 else "estimated"
