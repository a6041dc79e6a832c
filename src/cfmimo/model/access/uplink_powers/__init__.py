"""Uplink power rules. The table gives `rates.power_control` its names, each as MODULE:FUNCTION.

A rule is a function (gain, context) that returns each UE's share of the full power, for its data.
`stages/rates.py` fills the context. A number in place of a name is the exponent of `fractional`.
"""

from cfmimo.model.choices import Choices

UPLINK_POWERS = Choices(
    __name__,
    {
        "fractional": "fractional:fractional_powers",
        "max_min": "max_min:max_min_powers",
        "max_sum": "max_sum:max_sum_powers",
    },
    declarable={"needs": ("covariances",)},
)
