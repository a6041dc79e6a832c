"""Robust PCA for subspace estimation in user-centric cell-free networks.

The names in `__all__` are the library's public surface. Submodules are internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from cfmimo.errors import InputError
    from cfmimo.model.channels.rician import Rician
    from cfmimo.model.choices import declare
    from cfmimo.model.csi.own_estimator import ChannelEstimate
    from cfmimo.model.estimation.estimate import CovarianceEstimate
    from cfmimo.model.estimation.fitting import fit_covariances
    from cfmimo.model.estimation.pursuit.solvers import outlier_pursuit
    from cfmimo.model.link.rates import link_rates, uplink_sinr
    from cfmimo.model.sounding.latin import latin_squares
    from cfmimo.pipeline.datasets.opening import open_dataset
    from cfmimo.pipeline.loading import load_stage, simulate

__all__ = [
    "ChannelEstimate",
    "CovarianceEstimate",
    "InputError",
    "Rician",
    "declare",
    "fit_covariances",
    "latin_squares",
    "link_rates",
    "load_stage",
    "open_dataset",
    "outlier_pursuit",
    "simulate",
    "uplink_sinr",
]
__version__ = "0.1.0"

# Imported on first use, so that a job or the Snakefile pays only for what it needs.
_HOMES = {
    "ChannelEstimate": "model.csi.own_estimator",
    "CovarianceEstimate": "model.estimation.estimate",
    "InputError": "errors",
    "Rician": "model.channels.rician",
    "declare": "model.choices",
    "fit_covariances": "model.estimation.fitting",
    "latin_squares": "model.sounding.latin",
    "link_rates": "model.link.rates",
    "load_stage": "pipeline.loading",
    "open_dataset": "pipeline.datasets.opening",
    "outlier_pursuit": "model.estimation.pursuit.solvers",
    "simulate": "pipeline.loading",
    "uplink_sinr": "model.link.rates",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'cfmimo' has no attribute {name!r}")
    return getattr(import_module(f"cfmimo.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
