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
propagation.gains_transmit_dbm: {value: 20, first: [fading], when: {propagation.gains: gains.csv}}
propagation.gains_noise_dbm: {value: -9, first: [fading], when: {propagation.gains: gains.csv}}
propagation.model: {value: log_distance, first: [fading]}
propagation.options: {value: {exponent: 3}, first: [fading], when: {propagation.model: log_distance}, needed: true}
propagation.ue_power_dbm: {value: 23, first: [fading], when: {propagation.bandwidth_mhz: 20}, needed: true}
propagation.bandwidth_mhz: {value: 10, first: [fading], when: {propagation.ue_power_dbm: 20, propagation.bandwidth_mhz: 20}, needed: true}
propagation.noise_figure_db: {value: 9, first: [fading], when: {propagation.ue_power_dbm: 20, propagation.bandwidth_mhz: 20}}
network.placement: {value: grid, first: [layouts]}
network.options: {value: {scale: 2}, first: [layouts], when: {network.placement: 'place.py:place'}, needed: true}
