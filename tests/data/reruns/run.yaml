seed: {value: 2, first: [layouts]}
layouts: {value: 3, first: [layouts], note: computing only the new layouts}
chunk_layouts: {value: 1, first: [layouts], note: copying the layouts that are stored}
results_dir: {value: other, first: [], note: whatever that folder lacks}
search.layouts: {value: 2, first: [search], when: {dmrs.pilots: best}}
search.loss_percent: {value: 50, first: [search], when: {dmrs.pilots: best}}
search.realizations: {value: 9, first: [search], when: {dmrs.pilots: best}}
search.pilots: {value: [3, 6], first: [search], when: {dmrs.pilots: best}}
search.lam: {value: [0.5], first: [search], when: {subspace.lam: best}}
figures.pe_vs_lambda.subcarriers: {value: [5, 7], first: [srs], note: only for new values}
figures.pe_vs_lambda.lam: {value: [0.6, 0.8, 0.9], first: [subspaces], note: only for new values}
figures.pe_cdf.subcarriers: {value: [5, 7], first: [srs], note: only for new values}
figures.sum_se.rus: {value: [2, 4], first: [layouts, search], note: only for new values}
figures.sum_se.total_antennas: {value: 16, first: [fading, scattering, search], note: only for that panel}
figures.sum_se.subcarriers: {value: [5, 7], first: [srs, search], note: only for new values}
plot.dpi: {value: 60, first: [plot]}
limits.jobs: {value: 1000, first: []}
limits.job_memory_gb: {value: 8, first: []}
plot.style: {value: grayscale, first: [plot]}
data_files: {value: sites.csv, first: [subspaces], when: {subspace.method: 'mine.py:estimate'}, note: or whichever steps are yours}
