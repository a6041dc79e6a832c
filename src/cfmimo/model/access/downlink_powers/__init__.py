"""Downlink power rules. The table gives `rates.downlink_powers` its choices, as MODULE:FUNCTION.

A rule is a function (gain, context) that returns mean powers in units of one UE's. Powers (ue,) are
spread over each cluster by `context.share`, and powers (ru, ue) are sent as they are.
`stages/rates.py` fills the context.
"""

from cfmimo.model.choices import Choices

DOWNLINK_POWERS = Choices(
    __name__,
    {
        "adapted": "adapted:adapted_powers",
        "equal": "equal:equal_powers",
        "max_min": "max_min:max_min_powers",
    },
    declarable={"needs": ("covariances",)},
)
