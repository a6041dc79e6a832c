# The running example of Demir, Björnson and Sanguinetti, Foundations of User-Centric Cell-Free
# Massive MIMO (2021). Its other size is network.rus: 400 with network.antennas: 1.
#   ./run summary --configfile config/standard.yaml
network:
  rus: 100
  antennas: 4
  ues: 40
  side_m: 1000
propagation:
  model: log_distance
  ru_height_m: 11.5 # 10 m above the UEs
  ue_height_m: 1.5
  ue_power_dbm: 20
  bandwidth_mhz: 20
  noise_figure_db: 7
channel:
  model: local_scattering
  realizations: 200
dmrs:
  method: master
  pilots: 10
association:
  method: per_pilot
rates:
  block_symbols: 200
  csi: lmmse
  combiner: p_mmse
  bound: achievable
  ru_power: 2 # 200 mW
