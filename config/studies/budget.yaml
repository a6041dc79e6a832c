# How little sounding is enough? The budget is N subcarriers times S slots.
title: Sounding budget at L = 40
max_layouts: 20
overrides:
  subspace.rank: expected
sweep:
  srs.subcarriers: [7, 8, 9, 11, 13, 19]
  srs.slots: [5, 7, 8, 11, 19]
  estimator:
    SP: {rates.csi: sp}
    Joint (ours): {subspace.method: joint}
    R-PCA: {subspace.method: rpca}
metric: [sum_se, ratio]
x: srs.subcarriers
lines: estimator
panels: srs.slots
