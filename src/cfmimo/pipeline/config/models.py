"""The whole config, and the settings of a run and of its figures. The defaults are the paper."""

import re
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, model_validator

from cfmimo.pipeline.config.fields import (
    MOST_ANTENNAS,
    Files,
    Grid,
    Lam,
    Layouts,
    Pilots,
    Real,
    Realizations,
    RuCount,
    Section,
    Subcarriers,
    Whole,
)
from cfmimo.pipeline.config.network import Channel, Network, Propagation, check_channel
from cfmimo.pipeline.config.schemes import Association, Dmrs, Rates, Srs, Subspace


class Search(Section):
    layouts: Layouts = 6
    """Tuning layouts for `best`. None of them is a reported layout."""
    loss_percent: Annotated[Real, Field(gt=0, le=100)] | None = None
    """Add tuning layouts, up to eight times as many, until a wrong choice is expected to cost
    less than this percentage of the sum SE."""
    realizations: Realizations = 16
    """Data blocks per tuning layout."""
    pilots: Grid[Pilots] = (10, 12, 15, 18, 21, 25)
    """First grid of τ_p. It widens while the best value is at an edge."""
    lam: Grid[Lam] = (0.18, 0.25, 0.35, 0.5)
    """First grid of λ. It widens likewise."""


class PeVsLambda(Section):
    subcarriers: Grid[Subcarriers] = (19, 61, 101)
    """One line for each N."""
    lam: Grid[Lam] = (0.1, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 0.7)
    """The λ on the x axis."""


class PeCdf(Section):
    subcarriers: Grid[Subcarriers] = (19, 61)
    """Two lines for each N."""


class SumSe(Section):
    rus: Grid[RuCount] = (10, 20, 40, 80)
    """The L on the x axis. A file that fixes L replaces them."""
    total_antennas: Whole = Field(default=640, ge=1, le=1_000_000)
    """L·M, a multiple of every L."""
    subcarriers: Grid[Subcarriers] = (19, 61, 101)
    """One line with estimated subspaces for each N."""

    @model_validator(mode="after")
    def _divides(self) -> "SumSe":
        for rus in self.rus:
            if self.total_antennas % rus or self.total_antennas > rus * MOST_ANTENNAS:
                raise ValueError(
                    f"total_antennas = {self.total_antennas} over rus = {rus} must be a whole "
                    f"number of antennas, at most {MOST_ANTENNAS}. Change one of them"
                )
        return self


class Figures(Section):
    pe_vs_lambda: PeVsLambda = PeVsLambda()
    pe_cdf: PeCdf = PeCdf()
    sum_se: SumSe = SumSe()


class Plot(Section):
    dpi: Whole = Field(default=200, ge=10, le=2400)
    """Resolution of the PNG files."""
    style: str | None = None
    """A Matplotlib style, by name or as a file, laid over ours."""


def _folder(value: str) -> str:
    # Snakemake reads {name} as a wildcard and <name> as a path variable.
    if not value.strip() or not value.isprintable() or re.search(r"[{}]|<\w+>|://", value):
        raise ValueError("it must be the path of a folder, with no braces, <name> or line breaks")
    return value


class Limits(Section):
    jobs: Whole = Field(default=20_000, ge=1)
    """A target with more jobs is refused."""
    job_memory_gb: Real = Field(default=32.0, gt=0)
    """A job whose largest arrays alone need more memory is refused. No job asks a scheduler
    for more on its first attempt."""


class Config(Section):
    seed: Whole = Field(default=1, ge=0, lt=2**63)
    """Seed of all random streams."""
    layouts: Layouts = 100
    """Random layouts that every mean is taken over."""
    chunk_layouts: Annotated[Whole, Field(ge=1, le=1000)] | None = None
    """Layouts in one job and one file. `null` means 100, or 10 under a scheduler."""
    results_dir: Annotated[str, AfterValidator(_folder)] = "results"
    """Where all is written."""
    data_files: Files | Literal[False] = ()
    """Files, folders and patterns that your functions read. A change in one reruns them all.
    `false` says that they read nothing that needs listing."""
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

    def files_listed_for(self, key: str) -> dict[str, str]:
        """The entries that count for the function that `key` names, each with its list's key."""
        lists = ["data_files"]
        if (section := key.partition(".")[0]) in ("subspace", "rates"):
            lists.append(f"{section}.data_files")
        return {entry: name for name in lists for entry in self.at(name) or ()}

    def at(self, key: str) -> Any:
        """The value of a dotted key. An option that is not given is None."""
        value: Any = self
        for name in key.split("."):
            value = value.get(name) if isinstance(value, dict) else getattr(value, name)
        return value
