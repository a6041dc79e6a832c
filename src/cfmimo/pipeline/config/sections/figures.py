"""The search, and the sweeps of the paper's figures."""

from pydantic import Field, model_validator

from cfmimo.pipeline.config.fields import (
    MOST_ANTENNAS,
    Grid,
    Lam,
    Layouts,
    Pilots,
    Realizations,
    RuCount,
    Section,
    Subcarriers,
    Whole,
)


class Search(Section):
    layouts: Layouts = 6
    """Tuning layouts for `best`. None of them is a reported layout."""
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
    """The L on the x axis."""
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
