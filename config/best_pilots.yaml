# Each scheme at its own best τ_p, which a fair comparison needs. The search has layouts of its own,
# and adds more of them while their noise could mislead it.
# Its grid widens while the best value lies at an edge, so it also reaches τ_p = K.
dmrs:
  pilots: best
search:
  layouts: 8
  loss_percent: 0.1
  realizations: 8
  pilots: [10, 15, 20, 25, 30, 40]
channel:
  realizations: 25 # enough, since all schemes see the same ones
