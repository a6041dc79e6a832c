# Channels age between the pilots and the data of a block of 1 ms. The SRS is fresh.
title: Ageing on the one ring, each scheme at its best τₚ
configfiles: config/best_pilots.yaml
max_layouts: 20
overrides: {channel.model: one_ring}
sweep:
  channel.speed_kmh: [0, 30, 60, 100]
  path:
    No direct path: {}
    Direct path, κ = 10 dB: {channel.rician_factor: 10}
  scheme:
    PM: {rates.csi: pm}
    Ours: {subspace.method: covariance, rates.csi: fitted_scaled}
    Ours, overhearing:
      subspace: {method: covariance}
      rates: {csi: fitted_scaled, combiner: overhearing}
    Phase-aware MMSE, overhearing: {rates.csi: phase_aware, rates.combiner: overhearing}
metric: [sum_se, lead]
x: channel.speed_kmh
lines: scheme
panels: path
