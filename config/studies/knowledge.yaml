# How much of the joint estimator's gain is its knowledge of the support, and how much the joint fit?
title: Estimators at equal knowledge, LM = 640 and N = 19
overrides:
  subspace.rank: expected
sweep:
  network.rus:
    10: {network.rus: 10, network.antennas: 64, dmrs.pilots: 30}
    20: {network.rus: 20, network.antennas: 32, dmrs.pilots: 20}
    40: {network.rus: 40, network.antennas: 16, dmrs.pilots: 15}
    80: {network.rus: 80, network.antennas: 8, dmrs.pilots: 10}
  estimator:
    SP, true subspace: {rates.csi: sp}
    Joint (ours): {subspace.method: joint}
    Median window (ours): {subspace.method: "config/studies/median_window.py:estimate"}
    R-PCA, best λ: {subspace.lam: best}
metric: [sum_se, ratio]
x: network.rus
lines: estimator
