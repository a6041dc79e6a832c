"""Estimators. The table gives `subspace.method` its choices, each as MODULE:FUNCTION.

A function's keyword-only parameters are its options. One that declares that it needs `pursuit`
gets the config's λ, solver, tolerance and ε there instead.
"""

from cfmimo.model.choices import Choices

ESTIMATORS = Choices(
    __name__,
    {
        "rpca": "rpca:robust_pca",
        "pca": "pca:plain_pca",
        "normalised_pca": "normalised_pca:normalised_pca",
        "median_window": "median_window:median_window",
        "joint": "joint:joint_estimate",
        "joint_oversampled": "joint_oversampled:oversampled_estimate",
        "covariance": "covariance:fitted_covariances",
        "least_squares": "least_squares:least_squares",
        "sample_covariance": "sample_covariance:sample_covariance",
    },
    declarable={"returns": ("subspaces", "covariances"), "needs": ("pursuit",)},
)
