# More UEs on the same N = 19 subcarriers.
title: Load at L = 40 and N = 19, each at its best τₚ
configfiles: config/best_pilots.yaml
max_layouts: 20
sweep:
  network.ues: [50, 100, 150, 200, 300]
  estimator:
    SP: {rates.csi: sp}
    Joint (ours): {subspace.method: joint}
    R-PCA: {subspace.method: rpca}
    Unit-norm PCA: {subspace.method: normalised_pca}
    PCA: {subspace.method: pca}
    PM: {rates.csi: pm}
metric: [sum_se, ratio]
x: network.ues
lines: estimator
