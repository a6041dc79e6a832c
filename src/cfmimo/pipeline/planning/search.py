"""The declaration of the search for the settings that are `best`.

`chain` is `rates` with all the stages before it, which the search runs in memory.
"""

from collections.abc import Mapping, Sequence

from cfmimo.stages import rates
from cfmimo.stages.declaration import Settings, Setup

Grids = dict[str, list[float]]


def grids(setup: Setup, chain: Sequence[str]) -> Grids:
    """The values to start from, for each setting that is `best`."""
    found: Grids = {}
    if setup["dmrs.pilots"] == "best":
        most = setup["rates.block_symbols"] - 1
        found["pilots"] = sorted({min(pilots, most) for pilots in setup["search.pilots"]})
    if "subspaces" in chain and setup.settings("subspaces").get("lam") == "best":
        found["lam"] = list(setup["search.lam"])
    return found


def reads(usual: Mapping[str, Sequence[str]], grids: Grids) -> dict[str, list[str]]:
    """What each stage of the chain reads in a search, given what it reads outside one."""
    found = {stage: list(earlier) for stage, earlier in usual.items()}
    if "lam" in grids:  # the search itself says which pairs to estimate
        found["subspaces"].remove("dmrs")
    return found


def settings(setup: Setup, chain: Sequence[str], grids: Grids) -> Settings:
    stages = {name: setup.settings(name) for name in chain}
    stages["channels"] = stages["channels"] | setup.take("search.realizations")
    return {"stages": stages, **setup.take("search.layouts", "rates.block_symbols"), **grids}


def label(setup: Setup) -> str:
    return rates.scheme_label(setup)
