association.max_cluster: {value: 2, first: [dmrs]}
association.threshold: {value: 2, first: [dmrs, subspaces]}
dmrs.pilots: {value: 5, first: [dmrs]}
srs.subcarriers: {value: 7, first: [srs]}
srs.slots: {value: 9, first: [srs]}
srs.cells: {value: 6, first: [srs]}
srs.hopping: {value: random, first: [srs]}
association.method: {value: per_pilot, first: [dmrs]}
association.options: {value: {scale: 2}, first: [dmrs], when: {association.method: 'mine.py:estimate'}, needed: true}
dmrs.method: {value: master, first: [dmrs]}
dmrs.options: {value: {scale: 2}, first: [dmrs], when: {dmrs.method: 'mine.py:estimate'}, needed: true}
srs.options: {value: {scale: 2}, first: [srs], when: {srs.hopping: 'mine.py:estimate'}, needed: true}
dmrs.power: {value: 2, first: [accuracy, rates]}
srs.moved_m: {value: 20, first: [subspaces]}
