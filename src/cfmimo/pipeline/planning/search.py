"""The declaration of the search for the settings that are `best`.

`chain` is `rates` with all the stages before it, which the search runs in memory.
"""

from collections.abc import Mapping, Sequence

from cfmimo.stages import rates, subspaces
from cfmimo.stages.declaration import Cost, Settings, Setup

_WIDENING = 3  # values that a grid usually gains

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


def cost(setup: Setup, chain: Sequence[str], grids: Grids) -> Cost:
    layouts, realizations = setup["search.layouts"], setup["search.realizations"]
    trial = rates.cost(setup)
    estimate = subspaces.cost(setup) if "subspaces" in chain else Cost()
    lams, pilots = (len(grids[n]) + _WIDENING if n in grids else 1 for n in ("lam", "pilots"))
    trial_seconds = trial.seconds * realizations / setup["channel.realizations"]
    return Cost(
        layouts * lams * (estimate.seconds + pilots * trial_seconds),
        trial.working_bytes * (1 + realizations / 16),
        layouts * lams * estimate.held_bytes,
    )
