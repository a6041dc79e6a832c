"""The CDF tables, on made-up results that can be counted by eye and on a simulated network."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from study_files import planned_study
from support import TINY, make

from cfmimo import InputError, simulate
from cfmimo.analysis.plots.cdf import draw
from cfmimo.analysis.plots.presentation import Presentation
from cfmimo.analysis.tables.cdf import tabulate

T_ONE_DEGREE = 12.706205


class Results:
    """Stands for a scenario, with one stage's arrays for each layout."""

    is_downlink, block_symbols, bandwidth_mhz, bound_used = False, 200, None, ""

    def __init__(self, label, *layouts):
        self.labels = {"line": label}
        self._layouts = [{n: np.array(v, "f4") for n, v in arrays.items()} for arrays in layouts]

    def each(self, measure, *stages):
        values = [measure(*[arrays] * len(stages)) for arrays in self._layouts]
        return np.moveaxis(np.array(values, float), 0, -1)

    def measured(self, metric):
        return self.each(partial(metric.measure, self), *metric.stages)

    def metric(self, name):
        return np.array([0.5, 0.25])


def test_the_rate_cdf_is_the_mean_of_the_layouts_and_counts_outage():
    slow = Results("slow", {"rate": [0, 0.3, 0.31, 1]}, {"rate": [0.25, 0.25, 0.25, 1.22]})
    table = tabulate([slow, Results("fast", {"rate": [1.45]}, {"rate": [1.45]})], of="rate")
    assert table["rate"][-1] == 1.5
    table = table.sel(rate=np.arange(16) / 10)
    wanted = np.array([1, 1, 1, 5, 6, 6, 6, 6, 6, 6, 7, 7, 7, 8, 8, 8]) / 8
    np.testing.assert_allclose(table["cdf"].sel(line="slow"), wanted)
    np.testing.assert_allclose(table["cdf"].sel(line="fast"), [0] * 15 + [1])
    widths = table["cdf_ci95"].sel(line="slow", rate=[0, 0.4])
    np.testing.assert_allclose(widths, [T_ONE_DEGREE / 8, 0], rtol=1e-6)


def test_a_broad_distribution_keeps_the_even_grid(rng):
    table = tabulate([Results("broad", {"rate": rng.uniform(0, 9, 5000)})], of="rate")
    np.testing.assert_array_equal(table["rate"], np.arange(91) / 10)


@pytest.mark.parametrize(
    ("of", "scale", "bandwidth"),
    [("rate", 1, None), ("se", 0.01, None), ("throughput", 1, 2000), ("throughput", 1e-4, 1e-3)],
)
def test_the_drawn_cdf_follows_narrow_and_low_values_at_any_scale(rng, of, scale, bandwidth):
    rates = scale * np.array([rng.normal(1.52, 0.02, 2000), rng.exponential(0.1, 2000)])
    points = [Results(n, {"rate": rate, "pilots": 20}) for n, rate in enumerate(rates)]
    for point in points:
        point.bandwidth_mhz = bandwidth
    table = tabulate(points, of=of)
    (axes,) = draw(table, Presentation(), x=of, lines="line").axes
    values = np.sort(rates) * (1 if of == "rate" else 0.9) * (bandwidth or 1)
    for line, ordered in zip(axes.lines, values, strict=True):
        drawn = np.interp(ordered, *line.get_data())
        np.testing.assert_allclose(drawn, np.arange(1, 2001) / 2000, atol=0.026)
    assert table.sizes[of] < 300 and values[0, 1990] < axes.get_xlim()[1] < 2 * values.max()


def test_rates_of_zero_have_a_cdf_too():
    (silent := Results("silent", {"rate": [0, 0], "pilots": 20})).bandwidth_mhz = 20
    table = tabulate([silent], of="throughput")
    (axes,) = draw(table, Presentation(), x="throughput", lines="line").axes
    assert (table["cdf"] == 1).all() and axes.get_xlim() == (0, 1)
    assert axes.get_xlabel() == "Per-user UL throughput (Mbit/s)"


def test_the_throughput_needs_a_bandwidth(folder):
    with pytest.raises(InputError, match=r"x: throughput needs propagation\.bandwidth_mhz"):
        planned_study(x="throughput", lines="scheme")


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
