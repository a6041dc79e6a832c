# Björnson and Sanguinetti's four levels of cooperation: their Figure 2(b), and MR besides.
title: Four levels of cooperation, with achievable rates
configfiles: config/standard.yaml
max_layouts: 40
overrides:
  network.placement: grid
  propagation.noise_figure_db: 5
  channel: {model: "examples/classic_levels.py:azimuth_scattering", realizations: 100}
  dmrs.method: examples/classic_levels.py:cellular_pilots
  association.method: all
sweep:
  level: # levels 2 and 3 rest on sample moments, so few realizations would flatter them
    Level 4, MMSE: {rates.combiner: mmse}
    Level 3, MMSE: {rates: {combiner: l_mmse, fusion: lsfd}, channel.realizations: 1000}
    Level 2, MMSE: {rates: {combiner: l_mmse, fusion: sum}, channel.realizations: 200}
    Level 1, MMSE: {rates: {combiner: l_mmse, fusion: best_ru}}
    Level 4, MR: {rates.combiner: "examples/classic_levels.py:central_mr"}
    Level 3, MR: {rates: {combiner: mr, fusion: lsfd, closed_form: true}}
    Level 2, MR: {rates: {combiner: mr, fusion: sum, closed_form: true}}
    Level 1, MR: {rates: {combiner: mr, fusion: best_ru}}
metric: [sum_se, se_median, se_p5]
x: se
lines: level
figure:
  colours:
    Level 4, MMSE: black
    Level 3, MMSE: "#0072B2"
    Level 2, MMSE: "#D55E00"
    Level 1, MMSE: "#009E73"
    Level 4, MR: black
    Level 3, MR: "#0072B2"
    Level 2, MR: "#D55E00"
    Level 1, MR: "#009E73"
  line_styles:
    Level 4, MMSE: solid
    Level 3, MMSE: solid
    Level 2, MMSE: solid
    Level 1, MMSE: solid
    Level 4, MR: dashed
    Level 3, MR: dashed
    Level 2, MR: dashed
    Level 1, MR: dashed
