# How little sounding does the covariance fit need? It takes N subcarriers in S slots.
title: Sounding budget on the one ring, each scheme at its best τₚ
configfiles: config/best_pilots.yaml
max_layouts: 20
overrides: {channel.model: one_ring}
sweep:
  srs.subcarriers: [7, 11, 19]
  srs.slots: [4, 8, 19]
  scheme:
    PM: {rates.csi: pm}
    Ours: {subspace.method: covariance, rates.csi: fitted_scaled}
    Ours, overhearing:
      subspace: {method: covariance}
      rates: {csi: fitted_scaled, combiner: overhearing}
metric: [sum_se, lead]
x: srs.slots
lines: scheme
panels: srs.subcarriers
