layouts: 2
network: {rus: 4, antennas: 8, ues: 12, side_m: 500}
channel: {realizations: 8, spread_deg: 60}
dmrs: {pilots: 4}
srs: {subcarriers: 5}
subspace: {lam: 0.6}
search: {layouts: 1, realizations: 8, pilots: [4, 8], lam: [0.6]}
figures:
  pe_vs_lambda: {subcarriers: [5], lam: [0.6, 0.8]}
  pe_cdf: {subcarriers: [5]}
  sum_se: {rus: [4], total_antennas: 32, subcarriers: [5]}
plot: {dpi: 50}
