"""The link."""

import re
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, TypeAdapter

from cfmimo.model.access.downlink_powers import DOWNLINK_POWERS
from cfmimo.model.access.uplink_powers import UPLINK_POWERS
from cfmimo.model.link.combiners import COMBINERS
from cfmimo.pipeline.config.fields import Files, Options, Real, Section, Several, Whole, one_of

Csi = Literal["ideal", "sp", "estimated", "pm", "lmmse", "unprojected", "fitted", "fitted_scaled"]
_Exponent = Annotated[Real, Field(ge=0, le=1)]
_POWER_NAMES = [name for name in UPLINK_POWERS if name != UPLINK_POWERS.default]


def _exponent_or_rule(value: Any) -> Any:
    """Each has a check of its own, whose message the other must not hide."""
    is_rule = isinstance(value, str) and not re.fullmatch(r"[-+.\d][-+.\deE]*", value)
    kind: Any = Annotated[str, *one_of(_POWER_NAMES, or_users=True)] if is_rule else _Exponent
    return TypeAdapter(kind).validate_python(value)


class Rates(Section):
    block_symbols: Whole = Field(default=200, ge=2, le=1_000_000)
    """Symbols in a resource block, T."""
    csi: Several[Csi] = ("ideal", "sp", "estimated", "pm")
    """The CSI schemes that `summary` compares. In a study, give one."""
    combiner: Annotated[str, *one_of(COMBINERS, or_users=True)] = "paper"
    """The combiner, or your own as `FILE.py:FUNCTION`. The downlink precodes with it."""
    options: Options = {}  # noqa: RUF012 (pydantic copies it)
    """Keyword options of that combiner. `null` drops those of earlier layers."""
    data_files: Files = ()
    """Files that your own combiner reads, such as weights. A change in one reruns it."""
    link: Literal["uplink", "downlink"] = "uplink"
    """The direction that gets the data symbols of a block."""
    bound: Literal["genie", "achievable"] = "genie"
    """`genie` lets the decoder know the true channels. `achievable` is a lower bound without."""
    power_control: Annotated[float | str, BeforeValidator(_exponent_or_rule)] = 0.0
    """The uplink's data powers: `max_min`, `max_sum`, `FILE.py:FUNCTION`, or an exponent from 0,
    which is full power, to 1, which evens out the UEs' gains."""
    downlink_powers: Annotated[str, *one_of(DOWNLINK_POWERS, or_users=True)] = "adapted"
    """The downlink's powers, or your own rule as `FILE.py:FUNCTION`."""
    power_options: Options = {}  # noqa: RUF012 (pydantic copies it)
    """Keyword options of the power rule of the link in use."""
    ru_power: Annotated[Real, Field(ge=1e-6, le=1e6)] | None = None
    """The most that one RU may send in the downlink, as a multiple of a UE's full power. With
    `null`, all RUs together may send as much as all active UEs. Two-stage combiners keep this
    limit only under `downlink_powers: max_min`."""

    @property
    def single_csi(self) -> str:
        """The scheme to use where there is room for only one, as at a study's point."""
        return self.csi[0] if len(self.csi) == 1 else "estimated"
