# The paper's channels lie exactly on DFT beams. What is left when they do not?
title: On the DFT grid and off it, at L = 40 and N = 19, each at its best τₚ
configfiles: config/best_pilots.yaml
max_layouts: 20
sweep:
  scheme:
    Ideal CSI: {rates.csi: ideal}
    True covariances: {rates.csi: lmmse}
    SP: {rates.csi: sp}
    PM: {rates.csi: pm}
    R-PCA: {}
    R-PCA, best λ: {subspace.lam: best}
    R-PCA, best λ, unprojected: {subspace.lam: best, rates.csi: unprojected}
    R-PCA, expected rank: {subspace.rank: expected}
    R-PCA, expected rank, unprojected: {subspace.rank: expected, rates.csi: unprojected}
    Unit-norm PCA, expected rank, unprojected:
      {subspace.method: normalised_pca, subspace.rank: expected, rates.csi: unprojected}
    Joint (ours): {subspace.method: joint}
    Joint (ours), expected rank: {subspace.method: joint, subspace.rank: expected}
  channel:
    DFT grid: {channel.model: dft}
    One ring: {channel.model: one_ring}
metric: [sum_se, lead]
baseline: PM
x: scheme
panels: channel
figure: {metric: sum_se, best_pilots: true}
