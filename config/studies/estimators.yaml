# Is R-PCA needed? Each subspace estimator against SP, which has the true subspace, at N = S = 19.
title: Subspace estimators at LM = 640 and N = 19, each at its best τₚ
configfiles: config/best_pilots.yaml
max_layouts: 20
sweep:
  network.rus:
    10: {network.rus: 10, network.antennas: 64}
    20: {network.rus: 20, network.antennas: 32}
    40: {network.rus: 40, network.antennas: 16}
    80: {network.rus: 80, network.antennas: 8}
  estimator:
    SP: {rates.csi: sp}
    True covariances: {rates.csi: lmmse}
    Joint (ours): {subspace.method: joint}
    Median window (ours): {subspace.method: median_window}
    R-PCA, best λ: {subspace.lam: best}
    R-PCA, best λ, unprojected: {subspace.lam: best, rates.csi: unprojected}
    Unit-norm PCA: {subspace.method: normalised_pca}
    PCA: {subspace.method: pca}
    PM: {rates.csi: pm}
  subspace.rank: [estimated, expected]
metric: [sum_se, ratio]
x: network.rus
lines: estimator
panels: subspace.rank
