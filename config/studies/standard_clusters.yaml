title: Cluster rules on the book's network
configfiles: config/standard.yaml
max_layouts: 40
sweep:
  rule:
    One UE a pilot: {association.method: per_pilot}
    All RUs: {association.method: all}
    The paper's, up to 10: {association.method: paper}
    The 10 strongest: {association.method: strongest}
    Small cells: {association.method: strongest, association.max_cluster: 1}
metric: [sum_se, se_p5, se_min, cluster_size]
x: se
lines: rule
