"""Every setting, with its default and its limits. The defaults are the paper."""

import re
from typing import Annotated, Any

from pydantic import AfterValidator, Field, model_validator

from cfmimo.pipeline.config.fields import (
    Layouts,
    Real,
    Section,
    Whole,
)
from cfmimo.pipeline.config.sections.channel import Channel, check_channel
from cfmimo.pipeline.config.sections.figures import Figures, Plot, Search
from cfmimo.pipeline.config.sections.network import Network, Propagation
from cfmimo.pipeline.config.sections.pilots import Association, Dmrs, Srs
from cfmimo.pipeline.config.sections.rates import Rates
from cfmimo.pipeline.config.sections.subspace import Subspace


def _folder(value: str) -> str:
    # Snakemake reads {name} as a wildcard and <name> as a path variable.
    if not value.strip() or not value.isprintable() or re.search(r"[{}]|<\w+>|://", value):
        raise ValueError("it must be the path of a folder, with no braces, <name> or line breaks")
    return value


class Limits(Section):
    jobs: Whole = Field(default=20_000, ge=1)
    """A target with more jobs is refused."""
    job_memory_gb: Real = Field(default=32.0, gt=0)
    """A job that is estimated to need more memory is refused."""


class Config(Section):
    seed: Whole = Field(default=1, ge=0, lt=2**63)
    """Seed of all random streams."""
    layouts: Layouts = 100
    """Random layouts that every mean is taken over."""
    chunk_layouts: Annotated[Whole, Field(ge=1, le=1000)] | None = None
    """Layouts in one job and one file. `null` means 100, or 10 under a scheduler."""
    results_dir: Annotated[str, AfterValidator(_folder)] = "results"
    """Where all is written."""
    network: Network = Network()
    propagation: Propagation = Propagation()
    channel: Channel = Channel()
    association: Association = Association()
    dmrs: Dmrs = Dmrs()
    srs: Srs = Srs()
    subspace: Subspace = Subspace()
    rates: Rates = Rates()
    search: Search = Search()
    figures: Figures = Figures()
    plot: Plot = Plot()
    limits: Limits = Limits()

    @model_validator(mode="after")
    def _consistent(self) -> "Config":
        pilots, block = self.dmrs.pilots, self.rates.block_symbols
        if pilots != "best" and pilots >= block:
            raise ValueError(
                f"dmrs.pilots = {pilots} leaves no symbol for data. "
                f"It must be below rates.block_symbols = {block}"
            )
        check_channel(self.at)
        return self

    def at(self, key: str) -> Any:
        """The value of a dotted key. An option that is not given is None."""
        value: Any = self
        for name in key.split("."):
            value = value.get(name) if isinstance(value, dict) else getattr(value, name)
        return value
