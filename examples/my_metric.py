"""A metric of your own. Use it in a study that holds

metric: [examples/my_metric.py:fronthaul_load, sum_se]
metric_options: {bits: 8}
"""

from typing import Any

import cfmimo


@cfmimo.declare(name="Fronthaul load", unit="bit/symbol", better="lower")
def fronthaul_load(results: Any, bits: int = 8) -> float:
    """What the busiest RU forwards, if it sends one complex sample for each UE that it serves."""
    data_share = 1 - results.pilots / results.block_symbols
    return 2 * bits * data_share * results.serves.sum(axis=1).max()
