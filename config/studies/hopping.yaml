# Do the Latin squares matter, or only that UEs hop?
title: Hopping schemes at L = 40
max_layouts: 20
sweep:
  srs.subcarriers: [11, 19, 31, 61]
  hopping:
    Latin squares: {srs.hopping: latin}
    Random: {srs.hopping: random}
    Fixed subcarrier: {srs.hopping: none}
  estimator:
    R-PCA: {subspace.method: rpca}
    Joint (ours): {subspace.method: joint}
metric: [sum_se, ratio, pe, zero_share]
x: srs.subcarriers
lines: hopping
panels: estimator
