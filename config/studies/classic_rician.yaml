# Özdogan, Björnson and Zhang, Performance of Cell-Free Massive MIMO with Rician Fading and Phase
# Shifts (2019): their Figure 4.
title: Rician fading with random phases, under MR in closed form
overrides:
  network: {rus: 100, antennas: 1, ues: 40, side_m: 1000}
  propagation:
    model: examples/classic_rician.py:path_loss
    ue_power_dbm: 23.01
    bandwidth_mhz: 20
    noise_figure_db: 7
  channel: {model: uncorrelated, rician_factor: distance, phase: random}
  dmrs: {method: "examples/classic_rician.py:pilots_in_batches", pilots: 5}
  association.method: all
  rates: {block_symbols: 200, combiner: mr, bound: hardening, closed_form: true}
sweep:
  fusion:
    Equal weights: {rates.fusion: sum}
    LSFD: {rates.fusion: lsfd}
  estimator:
    Phase-aware MMSE: {rates.csi: phase_aware}
    LMMSE: {rates.csi: lmmse}
    Least squares: {rates.csi: pm}
metric: [sum_se, se_median, se_p5]
x: se
lines: estimator
panels: fusion
figure:
  line_styles: {Least squares: dashed} # under LSFD, it lies on LMMSE
