# Which covariance estimator should one use? PM, R-PCA and "Ours" have the paper's combiner.
# The other baselines have `overhearing`, with which they do best.
title: Each scheme at its best τₚ, with L = 40 and K = 100
configfiles: config/best_pilots.yaml
max_layouts: 20
sweep:
  channel:
    DFT grid: {channel.model: dft}
    One ring: {channel.model: one_ring}
    Clusters, line: {channel.model: clustered}
    Clusters, plane: {channel.model: clustered, network.array.rows: 4}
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
