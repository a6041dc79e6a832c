rates.block_symbols: {value: 100, first: [table], note: and any search}
rates.csi: {value: [ideal, sp], first: [table], note: and the rates of an added scheme}
rates.combiner: {value: p_mmse, first: [rates]}
rates.options: {value: {scale: 2}, first: [rates], when: {rates.combiner: 'combiner.py:combine'}, needed: true}
rates.data_files: {value: sites.csv, first: [rates], when: {rates.combiner: 'combiner.py:combine'}}
rates.link: {value: downlink, first: [rates]}
rates.bound: {value: achievable, first: [rates]}
rates.power_control: {value: 0.5, first: [rates]}
rates.downlink_powers: {value: equal, first: [rates], when: {rates.link: downlink}}
rates.ru_power: {value: 2, first: [rates], when: {rates.link: downlink}}
rates.power_options: {value: {scale: 2}, first: [rates], when: {rates.power_control: 'mine.py:estimate'}, needed: true}
rates.csi_options: {value: {scale: 2}, first: [accuracy, rates], when: {rates.csi: 'mine.py:estimate'}}
rates.fusion: {value: sum, first: [rates], when: {rates.combiner: mr}, needed: true}
rates.closed_form: {value: true, first: [rates], when: {rates.combiner: mr, rates.bound: hardening}, needed: true}
rates.block_ms: {value: 2, first: [rates], when: {channel.speed_kmh: 30}}
