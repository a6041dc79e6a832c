"""Cluster rules. The table gives `association.method` its choices, each as MODULE:FUNCTION.

A rule is a function (gain, context) that returns whether each RU serves each UE (ru, ue). A silent
UE is then served by none, and a UE that none serves is silent. `stages/dmrs.py` fills the context.
"""

from cfmimo.model.choices import Choices

CLUSTER_RULES = Choices(
    __name__,
    {
        "paper": "paper:where_pilot_is_free",
        "per_pilot": "per_pilot:strongest_on_each_pilot",
        "strongest": "strongest:strongest_rus",
        "all": "everyone:all_rus",
    },
    declarable={"needs": ("covariances",)},
)
