# Does the covariance fit hold for other arrays?
title: Other arrays, each scheme at its best τₚ
configfiles: config/best_pilots.yaml
max_layouts: 20
overrides: {channel.model: one_ring}
sweep:
  array:
    L = 20, M = 32: {network.rus: 20, network.antennas: 32}
    L = 80, M = 8: {network.rus: 80, network.antennas: 8}
    Phase errors, ignored: {network.array.phase_error_deg: 180}
    Phase errors, calibrated:
      network.array.phase_error_deg: 180
      subspace.options: {calibrate: true}
  scheme:
    PM: {rates.csi: pm}
    Ours, overhearing:
      subspace: {method: covariance}
      rates: {csi: fitted_scaled, combiner: overhearing}
    True, overhearing: {rates.csi: lmmse, rates.combiner: overhearing}
metric: [sum_se, lead]
x: array
lines: scheme
figure: {best_pilots: true}
