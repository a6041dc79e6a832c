"""What a combiner is: a plain function, and a few facts about how its vectors are used.

    def combine(estimates, knowledge):  # (block, ru, ue, antenna) and a Knowledge
        return vectors                  # the same shape; only the served pairs' are read

UE k's symbol is estimated as Σ_ℓ v_ℓkᴴ y_ℓ. A function gives its facts with `@declare`.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from cfmimo.errors import InputError
from cfmimo.model import checks
from cfmimo.model.arrays import Blocks, BoolArray
from cfmimo.model.choices import facts_of
from cfmimo.model.link.combiners import COMBINERS
from cfmimo.model.link.knowledge import Knowledge

Function = Callable[[Blocks, Knowledge], Blocks]
Fusion = Literal["lsfd", "sum", "best_ru"]


@dataclass(frozen=True)
class Combiner:
    function: Function
    built_in: str | None  # its name in `COMBINERS`
    # central: one vector over the cluster. distributed: local vectors, weighed from statistics.
    # two_stage: local vectors, weighed anew in each realization. It decides bound and powers.
    kind: str = "central"
    # Which pairs' estimates it needs. The others are zero, and their `errors` say so.
    reads: str = "all"
    # The UEs that the weights of a distributed combiner suppress.
    weighs_against: str = "neighbours"
    fusion: str = "lsfd"  # how a distributed combiner's outputs are joined

    @property
    def reads_all(self) -> bool:
        """An RU that decodes by itself estimates every UE, as its bound assumes."""
        return self.reads == "all" or self.fusion == "best_ru"

    def pairs_read(self, serves: BoolArray) -> BoolArray:
        return np.ones_like(serves) if self.reads_all else serves

    def vectors(self, estimates: Blocks, knowledge: Knowledge) -> Blocks:
        """The function's vectors, with 0 for the pairs that are not served."""
        name, serves = self.function.__name__, knowledge.serves
        axes = dict(zip(("realization", "ru", "ue", "antenna"), estimates.shape, strict=True))
        given = checks.shaped(
            f"{name} returned", self.function(estimates.copy(), knowledge), **axes
        )
        if not np.isfinite(served := given[:, serves]).all():
            raise InputError(f"{name} returned NaN or infinity for a served pair.")
        vectors = np.zeros(estimates.shape, complex)
        vectors[:, serves] = served
        return vectors


def chosen_combiner(
    choice: str | Function, options: Mapping[str, Any] | None = None, fusion: str = "lsfd"
) -> Combiner:
    """From a name in `COMBINERS`, or from a user's function."""
    function = COMBINERS.function(choice, options)
    COMBINERS.check_facts(function.__name__, facts_of(function))
    built_in = choice if isinstance(choice, str) else None
    return Combiner(function, built_in, fusion=fusion, **facts_of(function))


def assumed_kind(name: str) -> str:
    """The warning for a function that declares no kind."""
    return (
        f"{name} declares no kind, so it is scored as a centralized combiner: its RUs' outputs are "
        "added as they are, and it gets the centralized bound and downlink powers. If that is "
        'right, put @cfmimo.declare(kind="central") above it. If each RU uses only its own '
        'estimates, declare kind="distributed".'
    )


def check_fusion(key: str, fusion: str, link: str, combiner: str, kind: str) -> None:
    """Refuse a fusion that would be ignored. In the downlink, the RUs' signals always add up."""
    if link == "downlink" and fusion == "best_ru":
        raise InputError(
            f"{key}: best_ru is for the uplink. For small cells in the downlink, let one RU serve "
            "each UE, as association.method: strongest does with max_cluster: 1."
        )
    if link == "uplink" and fusion != "lsfd" and kind != "distributed":
        raise InputError(
            f"{key}: {fusion} joins the outputs of a distributed combiner, such as mr or l_mmse, "
            f"but {combiner} is {kind} and weighs the RUs by itself. Leave {key} at lsfd for it."
        )
