"""Path-loss models. The table gives `propagation.model` its choices, each as MODULE:FUNCTION.

A model is a function (distance_m, context) that returns the gains β in dB (ru, ue), for distances
along the ground. If it declares so, it returns them with the pairs' line of sight.
`stages/fading.py` fills the context.
"""

from cfmimo.model.choices import Choices

PATH_LOSS_MODELS = Choices(
    __name__,
    {"umi": "street_canyon:umi", "log_distance": "log_distance:log_distance"},
    declarable={"returns": ("gains", "gains_and_los")},
)
