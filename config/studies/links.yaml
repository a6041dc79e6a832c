# Do the leads hold under achievable rates and in the downlink?
title: Each link and bound, with each scheme at its best τₚ
configfiles: config/best_pilots.yaml
max_layouts: 20
overrides: # the achievable bound needs more realizations
  channel.realizations: 100
  search: {layouts: 6, realizations: 24, pilots: [15, 20, 25, 30, 40]}
sweep:
  scheme:
    PM: {rates.csi: pm}
    R-PCA: {rates.csi: estimated}
    Ours: {subspace.method: covariance, rates.csi: fitted_scaled}
    Ours, overhearing:
      subspace: {method: covariance}
      rates: {csi: fitted_scaled, combiner: overhearing}
  link:
    Uplink, genie: {rates.link: uplink, rates.bound: genie}
    Uplink, achievable: {rates.link: uplink, rates.bound: achievable}
    Downlink, genie: {rates.link: downlink, rates.bound: genie}
    Downlink, achievable: {rates.link: downlink, rates.bound: achievable}
  channel:
    DFT grid: {channel.model: dft}
    One ring: {channel.model: one_ring}
metric: [sum_se, lead]
x: link
lines: scheme
panels: channel
figure: {best_pilots: true}
