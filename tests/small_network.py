"""A network of 3 RUs and 10 UEs, and ways to look into its rates stage."""

import numpy as np
from support import projector, stages_of

from cfmimo.stages.fading import gain

PILOTS = 3
BOOKS_RULES = {"dmrs.method": "master", "association.method": "per_pilot"}
FITTED = BOOKS_RULES | {"subspace.method": "covariance", "association.threshold": 30}


def small(model, realizations, csi="estimated", more=None):
    settings = {
        "network": {"rus": 3, "antennas": 8, "ues": 10, "side_m": 400},
        "channel": {"model": model, "spread_deg": 100, "realizations": realizations},
        "dmrs.pilots": PILOTS,
        "srs.subcarriers": 7,
        "subspace.lam": 0.6,
    }
    return stages_of(settings | (more or {}), csi=csi)


def covariances_and_channels(stages):
    scattering = stages["scattering"]
    power = 8 * gain(stages["fading"])[..., None] * scattering["share"]
    roots = scattering["basis"] * np.sqrt(power)[..., None, :]
    return projector(roots), np.einsum("lkmi,rlki->rlkm", roots, stages["channels"]["nu"][:])


def watched(stages, **way):
    """The estimates and the knowledge that the stage hands to a combiner."""
    seen = []

    def watch(estimates, knowledge):
        seen.append((estimates, knowledge))
        return estimates

    stages.run("rates", combiner=watch, **way)
    return np.concatenate([estimates for estimates, _ in seen]), seen[0][1]
