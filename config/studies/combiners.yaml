# The field's combiners beside the paper's. In the downlink the first three share
# the UEs' total power. The others have a limit at each RU, and those add up to the same total.
title: One ring, LMMSE, genie bound. Downlink power limit in total for the first three, else per RU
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
x: rate
lines: combiner
panels: link
