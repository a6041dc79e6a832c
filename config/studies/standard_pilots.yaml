title: Pilot rules on the book's network
configfiles: config/standard.yaml
max_layouts: 40
sweep:
  rule:
    Master: {dmrs.method: master}
    The paper's: {dmrs.method: paper}
    Greedy: {dmrs.method: greedy}
    Random: {dmrs.method: random}
metric: [sum_se, se_p5, se_min]
x: se
lines: rule
