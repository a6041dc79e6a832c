# How much of the genie's rate does a decoder get that does not know the true channels? The genie
# points are those of `combiners`.
title: One ring, LMMSE. Downlink power limit in total for the first three, else per RU
max_layouts: 20
overrides: {channel.model: one_ring, rates.csi: lmmse}
sweep:
  combiner:
    Paper: {rates.combiner: paper}
    Coloured: {rates.combiner: coloured}
    Overhearing: {rates.combiner: overhearing}
    MR: {rates.combiner: mr}
    LP-MMSE: {rates.combiner: lp_mmse}
    L-MMSE: {rates.combiner: l_mmse}
    P-RZF: {rates.combiner: p_rzf}
    P-MMSE: {rates.combiner: p_mmse}
    MMSE: {rates.combiner: mmse}
  link:
    Uplink: {rates.link: uplink}
    Downlink: {rates.link: downlink}
  bound:
    Genie: {rates.bound: genie}
    Achievable: {rates.bound: achievable}
metric: [sum_se, rate_p5]
x: combiner
lines: bound
panels: link
