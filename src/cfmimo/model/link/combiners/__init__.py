"""Combiners. The table gives `rates.combiner` its choices, each as MODULE:FUNCTION.

A combiner is a function (estimates, knowledge) that returns vectors: see `link.combiner`.
"""

from cfmimo.model.choices import Choices

COMBINERS = Choices(
    __name__,
    {
        "paper": "paper:paper",
        "coloured": "coloured:coloured",
        "mr": "mr:maximum_ratio",
        "lp_mmse": "lp_mmse:local_partial_mmse",
        "l_mmse": "l_mmse:local_mmse",
        "p_rzf": "p_rzf:partial_rzf",
        "p_mmse": "p_mmse:partial_mmse",
        "mmse": "mmse:mmse",
        "overhearing": "overhearing:overhearing",
    },
    declarable={
        "kind": ("central", "distributed", "two_stage"),
        "reads": ("all", "served"),
        "weighs_against": ("neighbours", "all"),
    },
)
