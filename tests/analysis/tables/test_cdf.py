"""The CDF tables, on made-up results that can be counted by eye and on a simulated network."""

import numpy as np
import pandas as pd
import pytest
from support import TINY, make

from cfmimo import simulate
from cfmimo.analysis.tables.cdf import tabulate

T_ONE_DEGREE = 12.706205


class Results:
    """Stands for a scenario, with one stage's arrays for each layout."""

    is_downlink = False

    def __init__(self, label, *layouts):
        self.labels = {"line": label}
        self._layouts = [{n: np.array(v, "f4") for n, v in arrays.items()} for arrays in layouts]

    def each(self, measure, stage):
        return np.moveaxis(np.array([measure(arrays) for arrays in self._layouts], float), 0, -1)

    def measured(self, metric):
        return self.each(lambda arrays: metric.measure(self, arrays), *metric.stages)

    def metric(self, name):
        return np.array([0.5, 0.25])


def test_the_rate_cdf_is_the_mean_of_the_layouts_and_counts_outage():
    slow = Results("slow", {"rate": [0, 0.3, 0.31, 1]}, {"rate": [0.25, 0.25, 0.25, 1.22]})
    table = tabulate([slow, Results("fast", {"rate": [1.45]}, {"rate": [1.45]})], of="rate")
    np.testing.assert_allclose(table["rate"], np.arange(16) / 10)
    wanted = np.array([1, 1, 1, 5, 6, 6, 6, 6, 6, 6, 7, 7, 7, 8, 8, 8]) / 8
    np.testing.assert_allclose(table["cdf"].sel(line="slow"), wanted)
    np.testing.assert_allclose(table["cdf"].sel(line="fast"), [0] * 15 + [1])
    widths = table["cdf_ci95"].sel(line="slow", rate=[0, 0.4])
    np.testing.assert_allclose(widths, [T_ONE_DEGREE / 8, 0], rtol=1e-6)


def test_the_pe_cdf_weighs_layouts_alike_and_skips_those_without_pairs():
    layouts = (
        {"pe": [0, 0.5000001, 1.0000001, 1], "pe_unprojected": [0.1, 0.2, 0.3, 1.012]},
        {"pe": [1], "pe_unprojected": [0.25]},
        {"pe": [], "pe_unprojected": []},
    )
    table = tabulate([Results(19, *layouts)], of="pe").sel(line=19)
    assert (table["pe"][-1], table["zero_share"]) == (1.015, 0.375)
    eighths = 8 * table["cdf"].sel(pe=[0, 0.2, 0.25, 0.495, 0.5, 0.995, 1, 1.015])
    np.testing.assert_allclose(eighths.sel(basis="projected"), [1, 1, 1, 1, 2, 2, 8, 8])
    np.testing.assert_allclose(eighths.sel(basis="unprojected"), [0, 2, 6, 7, 7, 7, 7, 8])


@pytest.mark.slow
def test_the_delivered_tables_count_the_stages_values(folder):
    def counted(values, grid):
        known = (layout[~np.isnan(layout)] for layout in values.values)
        return np.mean([[np.mean(layout <= x + 5e-6) for x in grid] for layout in known], axis=0)

    files = make("figures")
    pe, rate = (pd.read_csv(files[f"tables/{name}_cdf.csv"]) for name in ("pe", "rate"))
    pairs = simulate("efficiency", TINY)
    for basis, name in (("projected", "pe"), ("unprojected", "pe_unprojected")):
        rows = pe[pe["basis"] == basis]
        np.testing.assert_allclose(rows["cdf"], counted(pairs[name], rows["pe"]), atol=1e-5)
    for scheme, csi in {
        "i.p. CSI": "ideal",
        "SP": "sp",
        "R-PCA-SP": "estimated",
        "PM": "pm",
    }.items():
        rows, rates = rate[rate["scheme"] == scheme], simulate("rates", TINY, csi=csi)["rate"]
        assert rows["cdf"].iloc[-1] == 1
        np.testing.assert_allclose(rows["cdf"], counted(rates, rows["rate"]), atol=1e-5)
