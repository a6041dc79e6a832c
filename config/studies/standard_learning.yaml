# The book takes covariances as given. How much of its SE is left if they are learnt from the SRS?
# Under `achievable`, P-MMSE with true covariances would get a tighter bound than the other schemes.
title: Learnt covariances on the book's network, each scheme at its best τₚ
configfiles: config/standard.yaml
max_layouts: 20
overrides:
  dmrs.pilots: best
  search: {layouts: 4, loss_percent: 0.1, realizations: 32, pilots: [5, 10, 15, 20]}
sweep:
  receiver:
    P-MMSE, genie: {rates.bound: genie}
    P-MMSE, hardening: {rates.bound: hardening}
    LP-MMSE, hardening: {rates.combiner: lp_mmse, rates.bound: hardening}
  scheme:
    True covariances: {rates.csi: lmmse}
    Ours: {subspace.method: covariance, rates.csi: fitted_scaled}
    Sample covariance: {subspace.method: sample_covariance, rates.csi: fitted_scaled}
    Gains only:
      subspace: {method: sample_covariance, options: {shrink: 1}}
      rates.csi: fitted_scaled
metric: [sum_se, ratio]
x: receiver
lines: scheme
figure: {best_pilots: true}
