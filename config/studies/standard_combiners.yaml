# The book's comparison of combiners, at both of its sizes.
title: The book's network, with LMMSE estimates and achievable rates
configfiles: config/standard.yaml
max_layouts: 20
sweep:
  case:
    Uplink, L = 100: {}
    Uplink, L = 400: {network.rus: 400, network.antennas: 1}
    Downlink, L = 100: {rates.link: downlink}
    Downlink, L = 400: {rates.link: downlink, network.rus: 400, network.antennas: 1}
  combiner:
    MMSE: {rates.combiner: mmse}
    P-MMSE: {rates.combiner: p_mmse}
    P-RZF: {rates.combiner: p_rzf}
    L-MMSE: {rates.combiner: l_mmse}
    LP-MMSE: {rates.combiner: lp_mmse}
    MR: {rates.combiner: mr}
metric: [sum_se, se_p5, nmse]
x: se
lines: combiner
panels: case
