"""Association, DMRS and SRS."""

from typing import Annotated, Literal

from pydantic import Field

from cfmimo.model.access.clusters import CLUSTER_RULES
from cfmimo.model.access.pilots import PILOT_RULES
from cfmimo.model.sounding.counts import MOST_CELLS
from cfmimo.model.sounding.hopping import HOPPING_SCHEMES
from cfmimo.pipeline.config.fields import Options, Pilots, Real, Section, Subcarriers, Whole, one_of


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
    """DMRS dimension τ_p, or `best` to search for the largest sum SE."""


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
