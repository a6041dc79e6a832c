# Our lead over the best baseline. It computes nothing that `channels` and `ray_traced` do not.
title: Our lead over the best baseline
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
    Ours, overhearing:
      subspace: {method: covariance}
      rates: {csi: fitted_scaled, combiner: overhearing}
metric: [sum_se, lead]
x: channel
lines: scheme
baseline: [PM, R-PCA, Gains only, Least squares, Sample covariance]
figure:
  metric: lead
  hide: [PM, R-PCA, Gains only, Least squares, Sample covariance]
  labels:
    lead: Gain in total data rate, %
    Ours, overhearing: Our covariances and combiner
    DFT grid: The paper's channel
