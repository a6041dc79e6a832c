# Ngo, Ashikhmin, Yang, Larsson and Marzetta, Cell-Free Massive MIMO Versus Small Cells (2017),
# with independent shadowing.
title: Max-min power control on the network of Ngo and others
overrides:
  network: {rus: 100, antennas: 1, ues: 40, side_m: 1000}
  propagation:
    model: three_slope
    # The paper gives each link half of the symbols of 20 MHz, so throughputs count 10 MHz.
    # This noise figure keeps the noise of the whole band, −91.965 dBm.
    bandwidth_mhz: 10
    noise_figure_db: 12.035
  channel.model: uncorrelated
  dmrs: {method: "examples/classic_max_min.py:greedy", pilots: 20}
  association.method: all
  rates: {block_symbols: 200, csi: lmmse, combiner: mr, bound: hardening, closed_form: true}
sweep:
  link:
    Uplink:
      propagation.ue_power_dbm: 20
      rates: {link: uplink, fusion: sum}
    Downlink:
      propagation.ue_power_dbm: 23.01 # 200 mW, for the pilots and for each RU
      dmrs.options: {link: downlink}
      rates: {link: downlink, ru_power: 1}
  powers:
    Full power: {rates.downlink_powers: "examples/classic_max_min.py:full_power"}
    Max-min: {rates.power_control: max_min, rates.downlink_powers: max_min_per_ru}
metric: [throughput_mbps, se_p5, se_min]
x: throughput
lines: powers
panels: link
figure:
  line_styles: {Full power: dashed, Max-min: solid}
