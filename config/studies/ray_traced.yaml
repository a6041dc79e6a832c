# The schemes of `channels` on the example path file: Sionna RT's synthetic street canyon.
title: Ray-traced street, each scheme at its best τₚ
configfiles: config/best_pilots.yaml
max_layouts: 20
sweep:
  channel:
    Street, line:
      channel: {model: paths, paths: examples/street_canyon.npz}
      network: {ues: 40}
      propagation.snr_db: 95
    Street, plane:
      channel: {model: paths, paths: examples/street_canyon.npz}
      network: {ues: 40, array.rows: 4}
      propagation.snr_db: 95
  scheme:
    PM: {rates.csi: pm}
    R-PCA: {rates.csi: estimated}
    Gains only:
      subspace: {method: sample_covariance, options: {shrink: 1}}
      rates: {csi: fitted_scaled, combiner: overhearing}
    Least squares:
      subspace: {method: least_squares}
      rates: {csi: fitted_scaled, combiner: overhearing}
    Sample covariance:
      subspace: {method: sample_covariance}
      rates: {csi: fitted_scaled, combiner: overhearing}
    Ours: {subspace.method: covariance, rates.csi: fitted_scaled}
    Ours, overhearing:
      subspace: {method: covariance}
      rates: {csi: fitted_scaled, combiner: overhearing}
    True, overhearing: {rates.csi: lmmse, rates.combiner: overhearing}
metric: [sum_se, lead]
x: channel
lines: scheme
baseline: PM
figure:
  metric: sum_se
  best_pilots: true
  labels: {Least squares: Least-squares covariances}
