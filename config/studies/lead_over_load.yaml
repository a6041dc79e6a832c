# When is it worth learning covariances at all? PM and "Gains only" need no SRS.
title: The lead over the best scheme without SRS, each at its best τₚ
configfiles: config/best_pilots.yaml
max_layouts: 20
overrides:
  search.pilots: [5, 10, 15, 20, 30, 40]
sweep:
  channel:
    One ring: {channel.model: one_ring}
    Street, line:
      channel: {model: paths, paths: examples/street_canyon.npz}
      propagation.snr_db: 95
  network.ues: [10, 20, 40, 80, 120]
  scheme:
    PM: {rates.csi: pm}
    Gains only:
      subspace: {method: sample_covariance, options: {shrink: 1}}
      rates: {csi: fitted_scaled, combiner: overhearing}
    Ours, overhearing:
      subspace: {method: covariance}
      rates: {csi: fitted_scaled, combiner: overhearing}
metric: [sum_se, lead]
x: network.ues
lines: scheme
panels: channel
baseline: [PM, Gains only]
figure: {metric: lead}
