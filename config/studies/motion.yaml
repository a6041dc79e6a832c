# How long does a sounding last? R-PCA has the paper's combiner, and the schemes with covariances
# have `overhearing`. PM and the gains alone take nothing from the SRS.
title: The lead over PM after the UEs have moved, each scheme at its best τₚ
configfiles: config/best_pilots.yaml
max_layouts: 12
sweep:
  channel:
    DFT grid: {channel.model: dft}
    One ring: {channel.model: one_ring}
    Clusters, line: {channel.model: clustered}
  srs.moved_m: [0, 2, 5, 10, 20, 50]
  scheme:
    PM: {rates.csi: pm}
    R-PCA: {rates.csi: estimated}
    R-PCA, widened: {rates.csi: "examples/widened_subspaces.py:widened_beams"}
    Gains only:
      srs.moved_m: 0
      subspace: {method: sample_covariance, options: {shrink: 1}}
      rates: {csi: fitted_scaled, combiner: overhearing}
    Sample covariance, widened:
      subspace: {method: sample_covariance}
      rates: {csi: fitted_widened, combiner: overhearing}
    Ours, overhearing:
      subspace: {method: covariance}
      rates: {csi: fitted_scaled, combiner: overhearing}
    Ours, widened:
      subspace: {method: covariance}
      rates: {csi: fitted_widened, combiner: overhearing}
metric: [sum_se, lead]
x: srs.moved_m
lines: scheme
panels: channel
baseline: PM
figure:
  metric: lead
  limits: {lead: [-45, 20]} # off the grid, R-PCA lies below that
