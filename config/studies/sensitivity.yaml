# The paper leaves these choices open. Do its claims depend on ours?
title: Sensitivity to our assumptions, at N = 19 and λ = 0.25
max_layouts: 20
sweep:
  assumption:
    Our assumptions: {}
    S = 10: {srs.slots: 10}
    S = 38: {srs.slots: 38}
    16 cells: {srs.cells: 16}
    Mean gain in dB: {propagation.mean_gain: db}
    2 GHz: {propagation.carrier_ghz: 2}
    28 GHz: {propagation.carrier_ghz: 28}
    Expected rank: {subspace.rank: expected}
    Adaptive λ: {subspace.lam: adaptive}
  scheme:
    SP: {rates.csi: sp}
    Ideal CSI: {rates.csi: ideal}
    R-PCA: {rates.csi: estimated}
    PM: {rates.csi: pm}
  network:
    L = 40, M = 16: {network.rus: 40, network.antennas: 16, dmrs.pilots: 15}
    L = 20, M = 32: {network.rus: 20, network.antennas: 32, dmrs.pilots: 20}
metric: [sum_se, ratio]
x: assumption
lines: scheme
panels: network
