# Why each scheme needs a τ_p of its own.
title: The sum SE over the number of DMRS pilots
max_layouts: 20
overrides: {channel.realizations: 25}
sweep:
  dmrs.pilots: [10, 15, 20, 25, 30, 40, 50]
  channel:
    One ring: {channel.model: one_ring}
    Street, line:
      channel: {model: paths, paths: examples/street_canyon.npz}
      network: {ues: 40}
      propagation.snr_db: 95
  scheme:
    PM: {rates.csi: pm}
    Gains only:
      subspace: {method: sample_covariance, options: {shrink: 1}}
      rates: {csi: fitted_scaled, combiner: overhearing}
    Sample covariance:
      subspace: {method: sample_covariance}
      rates: {csi: fitted_scaled, combiner: overhearing}
    Ours: {subspace.method: covariance, rates.csi: fitted_scaled}
    Ours, overhearing:
      subspace: {method: covariance}
      rates: {csi: fitted_scaled, combiner: overhearing}
x: dmrs.pilots
lines: scheme
panels: channel
