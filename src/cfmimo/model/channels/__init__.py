"""Channel models. The table gives `channel.model` its choices, each as MODULE:FUNCTION.

A model is a function (azimuth, context) that returns covariances (ru, ue, antenna, antenna) in any
scale, or their `Modes` if it declares so. `azimuth` (ru, ue) is in rad, from the direction that the
RU's array faces. `stages/scattering.py` fills the context.
"""

from cfmimo.model.choices import Choices

CHANNEL_MODELS = Choices(
    __name__,
    {
        "dft": "dft:dft_modes",
        "one_ring": "one_ring:one_ring_modes",
        "clustered": "clustered:clustered_modes",
        "paths": "paths:path_modes",
        "local_scattering": "local_scattering:local_scattering",
        "uncorrelated": "uncorrelated:uncorrelated",
        "samples": "samples:covariances_of_samples",
    },
    declarable={
        "returns": ("covariances", "modes"),
        "needs": ("power_share", "zenith", "large_scale", "paths", "samples"),
    },
)
