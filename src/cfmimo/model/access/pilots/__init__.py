"""Pilot rules. The table gives `dmrs.method` its choices, each as MODULE:FUNCTION.

A rule is a function (gain, context) that returns each UE's pilot from 0, or −1 for a silent UE.
`gain` (ru, ue) is SNR·β. `stages/dmrs.py` fills the context.
"""

from cfmimo.model.choices import Choices

PILOT_RULES = Choices(
    __name__,
    {
        "paper": "paper:leaders_free_pilot",
        "master": "master:quietest_at_master",
        "random": "uniform:random_pilots",
        "greedy": "greedy:greedy_pilots",
    },
    declarable={"needs": ("covariances",)},
)
