channel.model: {value: one_ring, first: [scattering]}
channel.spread_deg: {value: 30, first: [scattering]}
channel.realizations: {value: 9, first: [rates]}
channel.power_share: {value: 0.9, first: [scattering], when: {channel.model: one_ring}}
channel.paths: {value: other_paths.npz, first: [layouts], when: {channel.model: paths, channel.paths: paths.npz, propagation.snr_db: 95}}
network.array.rows: {value: 2, first: [scattering], when: {channel.model: one_ring}, needed: true}
network.array.spacing: {value: 1, first: [scattering], when: {channel.model: one_ring}, needed: true}
network.array.facing_deg: {value: random, first: [scattering]}
network.array.phase_error_deg: {value: 10, first: [scattering]}
network.array.gain_error_db: {value: 1, first: [scattering]}
channel.options: {value: {azimuth_deg: 5}, first: [scattering], when: {channel.model: local_scattering}, needed: true}
channel.samples: {value: other_samples.npz, first: [layouts], when: {channel.model: samples, channel.samples: samples.npz, propagation.snr_db: 10}}
channel.rician_factor: {value: 3, first: [scattering]}
channel.phase: {value: fixed, first: [subspaces, accuracy, rates], when: {channel.rician_factor: 3}}
channel.speed_kmh: {value: 30, first: [rates]}
