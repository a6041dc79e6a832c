# More UEs on the same N = 19 subcarriers and 15 DMRS pilots.
title: Load at L = 40 and N = 19
max_layouts: 50
sweep:
  network.ues: [50, 100, 150, 200, 300]
  estimator:
    SP, true subspace: {rates.csi: sp}
    Joint (ours): {subspace.method: joint}
    R-PCA: {subspace.method: rpca}
    Unit-norm PCA: {subspace.method: normalised_pca}
    PCA: {subspace.method: pca}
    PM: {rates.csi: pm}
metric: [sum_se, ratio]
x: network.ues
lines: estimator
