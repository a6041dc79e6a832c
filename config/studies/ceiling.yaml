# How near does the fit come to the true covariances, under the same combiner? These are points of
# `channels` and `ray_traced` too.
title: Fitted against true covariances
configfiles: config/best_pilots.yaml
max_layouts: 20
sweep:
  channel:
    DFT grid: {channel.model: dft}
    One ring: {channel.model: one_ring}
    Clusters, line: {channel.model: clustered}
    Clusters, plane: {channel.model: clustered, network.array.rows: 4}
    Street, line:
      channel: {model: paths, paths: examples/street_canyon.npz}
      network: {ues: 40}
      propagation.snr_db: 95
    Street, plane:
      channel: {model: paths, paths: examples/street_canyon.npz}
      network: {ues: 40, array.rows: 4}
      propagation.snr_db: 95
  scheme:
    True, overhearing: {rates.csi: lmmse, rates.combiner: overhearing}
    Ours, overhearing:
      subspace: {method: covariance}
      rates: {csi: fitted_scaled, combiner: overhearing}
metric: [sum_se, ratio]
x: channel
lines: scheme
