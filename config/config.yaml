# The paper. docs/configuration.md explains each key; an overlay needs only those that differ.
seed: 1
layouts: 100
chunk_layouts: null
results_dir: results
data_files: []

network:
  rus: 40 # L
  antennas: 16 # M
  ues: 100 # K
  side_m: 2000
  placement: uniform
  options: {}
  wrap: true
  ru_sites: null
  ue_sites: null
  array:
    rows: 1
    spacing: 0.5
    facing_deg: 0
    phase_error_deg: 0
    gain_error_db: 0

propagation:
  model: umi
  options: {}
  carrier_ghz: 3.7
  ru_height_m: 10
  ue_height_m: 1.5
  mean_gain: linear
  snr_db: null
  ue_power_dbm: null
  bandwidth_mhz: null
  noise_figure_db: 7
  gains: null
  gains_transmit_dbm: null
  gains_noise_dbm: null

channel:
  model: dft
  options: {}
  paths: null
  samples: null
  spread_deg: 22.5 # Δ
  realizations: 100
  power_share: 0.99
  rician_factor: null # κ
  phase: random
  speed_kmh: 0

association:
  method: paper
  options: {}
  max_cluster: 10 # Q
  threshold: 1 # η

dmrs:
  method: paper
  options: {}
  pilots: 15 # τ_p
  power: 1

srs:
  subcarriers: 19 # N
  slots: null # S
  cells: null
  hopping: latin
  options: {}
  moved_m: 0

subspace:
  method: rpca
  options: {}
  data_files: []
  lam: 0.25 # λ
  rank: estimated
  solver: fast
  tol: 1.0e-4
  epsilon: 0 # ε

rates:
  block_symbols: 200 # T
  block_ms: 1
  csi: [ideal, sp, estimated, pm]
  csi_options: {}
  combiner: paper
  options: {}
  data_files: []
  fusion: lsfd
  link: uplink
  bound: genie
  closed_form: false
  power_control: 0
  downlink_powers: adapted
  power_options: {}
  ru_power: null

search:
  layouts: 6
  loss_percent: null
  realizations: 16
  pilots: [10, 12, 15, 18, 21, 25]
  lam: [0.18, 0.25, 0.35, 0.5]

figures:
  pe_vs_lambda:
    subcarriers: [19, 61, 101]
    lam: [0.1, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 0.7]
  pe_cdf:
    subcarriers: [19, 61]
  sum_se:
    rus: [10, 20, 40, 80]
    total_antennas: 640
    subcarriers: [19, 61, 101]

plot:
  dpi: 200
  style: null

limits:
  jobs: 20000
  job_memory_gb: 32
