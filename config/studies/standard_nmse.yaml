# The UEs send their SRS and their DMRS at this power.
title: Channel estimates on the book's network, with N = S = 19
configfiles: config/standard.yaml
max_layouts: 20
sweep:
  propagation.ue_power_dbm: [0, 10, 20, 30]
  estimator:
    True covariances: {rates.csi: lmmse}
    Ours: {subspace.method: covariance, rates.csi: fitted_scaled}
    Sample covariance: {subspace.method: sample_covariance, rates.csi: fitted_scaled}
    Least squares: {subspace.method: least_squares, rates.csi: fitted_scaled}
    R-PCA: {rates.csi: unprojected}
    PM: {rates.csi: pm}
metric: [nmse, covariance_nmse]
x: propagation.ue_power_dbm
lines: estimator
figure:
  labels: {Least squares: Least-squares covariances, PM: PM or LS}
