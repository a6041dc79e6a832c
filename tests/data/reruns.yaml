# For every config key: another value, the first stages that it reruns in `summary` (all that
# read them follow), and the settings under which it matters. docs/configuration.md shows this.
seed: {value: 2, first: [layouts]}
layouts: {value: 3, first: [layouts], note: only for chunks that are new or grow}
chunk_layouts: {value: 1, first: [layouts], note: with the same numbers}
results_dir: {value: other, first: []}
network.rus: {value: 5, first: [layouts]}
network.antennas: {value: 4, first: [fading, scattering]}
network.ues: {value: 11, first: [layouts]}
network.side_m: {value: 600, first: [layouts]}
network.wrap: {value: false, first: [layouts]}
network.ru_sites: {value: sites.csv, first: [layouts]}
network.ue_sites: {value: sites.csv, first: [layouts]}
propagation.carrier_ghz: {value: 2, first: [fading]}
propagation.ru_height_m: {value: 12, first: [fading]}
propagation.ue_height_m: {value: 2, first: [fading]}
propagation.mean_gain: {value: db, first: [fading]}
propagation.snr_db: {value: 100, first: [fading]}
propagation.gains: {value: gains.csv, first: [fading]}
channel.model: {value: one_ring, first: [scattering]}
channel.spread_deg: {value: 30, first: [scattering]}
channel.realizations: {value: 9, first: [channels]}
channel.power_share: {value: 0.9, first: [scattering], when: {channel.model: one_ring}}
association.max_cluster: {value: 2, first: [dmrs]}
association.threshold: {value: 2, first: [dmrs, subspaces]}
dmrs.pilots: {value: 5, first: [dmrs]}
srs.subcarriers: {value: 7, first: [srs]}
srs.slots: {value: 9, first: [srs]}
srs.cells: {value: 6, first: [srs]}
srs.hopping: {value: random, first: [srs]}
subspace.method: {value: joint, first: [subspaces]}
subspace.lam: {value: 0.7, first: [subspaces]}
subspace.rank: {value: expected, first: [subspaces]}
subspace.solver: {value: published, first: [subspaces]}
subspace.tol: {value: 0.001, first: [subspaces]}
subspace.epsilon: {value: 0.1, first: [subspaces], when: {subspace.solver: cvxpy}}
rates.block_symbols: {value: 100, first: [table], note: and any search}
rates.csi: {value: [ideal, sp], first: [table], note: and the rates of an added scheme}
search.layouts: {value: 2, first: [search], when: {dmrs.pilots: best}}
search.realizations: {value: 9, first: [search], when: {dmrs.pilots: best}}
search.pilots: {value: [3, 6], first: [search], when: {dmrs.pilots: best}}
search.lam: {value: [0.5], first: [search], when: {subspace.lam: best}}
# These act in `figures` only.
figures.pe_vs_lambda.subcarriers: {value: [5, 7], first: [srs], note: only for new values}
figures.pe_vs_lambda.lam: {value: [0.6, 0.8, 0.9], first: [subspaces], note: only for new values}
figures.pe_cdf.subcarriers: {value: [5, 7], first: [srs], note: only for new values}
figures.sum_se.rus: {value: [2, 4], first: [layouts, search], note: only for new values}
figures.sum_se.total_antennas: {value: 16, first: [fading, scattering, search], note: only for that panel}
figures.sum_se.subcarriers: {value: [5, 7], first: [srs, search], note: only for new values}
plot.dpi: {value: 60, first: [plot]}
