# The downlink has no rule for the largest sum, so it shows equal powers in that place.
title: Power rules on the book's network
configfiles: config/standard.yaml
max_layouts: 40
sweep:
  link:
    Uplink: {rates.link: uplink}
    Downlink: {rates.link: downlink}
  rule:
    Full power (up), the book's (down): {}
    Max-min: {rates.power_control: max_min, rates.downlink_powers: max_min}
    Max-sum (up), equal (down): {rates.power_control: max_sum, rates.downlink_powers: equal}
metric: [sum_se, se_p5, se_min]
x: se
lines: rule
panels: link
