"""Every row of the claims table, on made-up results whose values can be worked out on paper."""

import numpy as np
import pytest

from cfmimo.analysis.tables.claims import Claim, NotMeasured, judge, tabulate

T_ONE_DEGREE = 12.706205


class Results:
    """Stands for a scenario with two layouts. They are alike unless a metric gives two values."""

    bound_used = "genie"

    def __init__(self, labels, csi, metrics, **stages):
        self.labels, self.csi, self._metrics, self._stages = labels, csi, metrics, stages

    def metric(self, name):
        return np.broadcast_to(np.array(self._metrics[name], float), 2)

    def each(self, measure, *stages):
        return np.full(2, measure(*(self._stages[stage] for stage in stages)), float)


def accuracy(subcarriers, mean_pe, collision_share, pe, pe_unprojected):
    """UE 0 has three RUs with gains 1000, 100 and 10, and UE 1 has two with gains 10 and 1."""
    return Results(
        {"group": "accuracy", "srs.subcarriers": subcarriers},
        "estimated",
        {"pe": mean_pe, "collision_share": collision_share},
        efficiency={
            "pair_ru": np.array([0, 0, 1, 1, 2]),
            "pair_ue": np.array([0, 1, 0, 1, 0]),
            "pe": np.array(pe),
            "pe_unprojected": np.array(pe_unprojected),
        },
        fading={"beta_db": np.array([[-70.0, -90], [-80, -100], [-90, -60]]), "snr_db": 100},
    )


# For each L: SNR·β in dB of three UEs, where None is a pair that is not associated.
ASSOCIATIONS = {
    10: [[-4, -2, 3]],
    20: [[6, -1, None], [None, 0, 3]],
    40: [[9, 4, None], [None, 8, None], [7, None, None], [None, 5, 3]],
}
SUM_SE = {
    10: {"ideal": 100, "sp": 98, "pm": 80, "estimated": 85},
    20: {"ideal": 120, "sp": 119, "pm": 100, "estimated": 117},
    40: {"ideal": 125, "sp": 124, "pm": 102, "estimated": 124},
}
CAPTURED = {10: 0.6, 20: 0.9, 40: 0.85}


def sum_se(rus, csi):
    gain_db = np.array(ASSOCIATIONS[rus], float)
    return Results(
        {"group": "sum_se", "network.rus": rus, "scheme": csi.upper()},
        csi,
        {"sum_se": SUM_SE[rus][csi], "captured": CAPTURED[rus]},
        fading={"beta_db": np.nan_to_num(gain_db, nan=20) - 100, "snr_db": 100},
        dmrs={"serves": ~np.isnan(gain_db)},
    )


def results(subcarriers=(19, 61, 101), rus=(10, 20, 40)):
    by_subcarriers = {
        19: accuracy(19, [0.7, 0.8], 0.3, [1, 1, 1, 0.5, 0], [0.9, 0.6, 0.8, 0.1, 0.1]),
        61: accuracy(61, [0.95, 0.97], 0.1, [1, 1, 1, 0.99999, 0.5], [0.4, 0.9, 0.95, 0.8, 0.85]),
        101: accuracy(101, [0.98, 1], 0, [1] * 5, [1] * 5),
    }
    rates = {"ideal": 500, "sp": 495, "estimated": 480, "pm": 460}
    return [
        *(by_subcarriers[n] for n in subcarriers),
        *(Results({"group": "rates"}, csi, {"sum_se": value}) for csi, value in rates.items()),
        *(sum_se(count, csi) for count in rus for csi in SUM_SE[count]),
    ]


# How each claim starts, and its value, worst case, cases met and verdict.
WANTED = [
    ("With K < N", 0, "N = 101", "1 of 1", "holds"),
    ("N = 101 is more", 0.99 - 0.96, "N = 61", "1 of 2", "partly"),
    ("N = 61 closely", 0.96 / 0.99, "N = 61", "0 of 1", "partly"),
    ("Before projection", 4 / 5, "N = 19", "1 of 2", "partly"),
    ("After projection", 3 / 5, "N = 19", "0 of 2", "does not hold"),
    ("The projected PE", (0.1 + 0.4 + 0.4 + 0.2 + 0.1) / 5, "N = 19", "0 of 2", "does not hold"),
    ("More estimates", 4 / 5 - 3 / 5, "N = 61 and 19", "1 of 1", "holds"),
    ("A significant", 2 / 5, "N = 19", "1 of 1", "holds"),
    ("Bad estimates", -80 + 95, "N = 19", "1 of 1", "holds"),
    ("RUs with bad", (10 / 1110 + 1 / 11) / 2, "N = 19", "1 of 1", "holds"),
    ("The gap between SP", 480 / 495, "rate CDF", "0 of 1", "partly"),
    ("SP closely", 495 / 500, "rate CDF", "1 of 1", "holds"),
    ("Pilot contamination", 460 / 500, "rate CDF", "0 of 1", "partly"),
    ("The gap between ideal", 124 / 125 - 117 / 120, "L = 20 to 40, ESTIMATED", "2 of 2", "holds"),
    ("For smaller L each RU", 4 / 2 - 6 / 4, "L = 20 to 40, ESTIMATED", "2 of 2", "holds"),
    ("For smaller L the associated", 8 / 4 + 3 / 3, "L = 10 to 20, ESTIMATED", "2 of 2", "holds"),
    ("For smaller L the subspace", 0.85 - 0.9, "L = 20 to 40, ESTIMATED", "1 of 2", "partly"),
    ("Distributed antennas", 102 / 100, "L = 20, PM", "8 of 8", "holds"),
    ("Larger L gives more assoc", 3 - 1, "L = 10 to 20, ESTIMATED", "2 of 2", "holds"),
    ("Larger L gives more macro", 4 / 3 - 3 / 3, "L = 10 to 20, ESTIMATED", "2 of 2", "holds"),
    ("Conclusion: basically", 85 / 98, "L = 10, ESTIMATED", "1 of 3", "does not hold"),
    ("Conclusion: very close", 85 / 100, "L = 10, ESTIMATED", "1 of 3", "does not hold"),
    ("Conclusion: pilot", (85 - 80) / (100 - 80), "L = 10, ESTIMATED", "1 of 3", "does not hold"),
]


def rows(points):
    return list(tabulate(points).to_dataframe().itertuples())


def test_every_value_and_verdict():
    for row, (start, value, *judged) in zip(rows(results()), WANTED, strict=True):
        assert row.claim.startswith(start)
        assert row.value == pytest.approx(value), row.claim
        assert [row.worst_case, row.cases_met, row.verdict] == judged, row.claim


def test_intervals_pair_the_layouts():
    _, difference, quotient, *_ = rows(results())
    assert difference.ci95 == pytest.approx(0, abs=1e-12)
    residual = 0.97 - 0.96 / 0.99 * 1  # of the second layout, and minus that of the first
    assert quotient.ci95 == pytest.approx(T_ONE_DEGREE * residual / 0.99)


@pytest.mark.parametrize(
    ("kept", "unmeasured"),
    [
        ({"subcarriers": (19, 61)}, [0, 1, 2]),
        ({"subcarriers": (61, 101)}, [1, 3, 4, 5, 6, 7, 8, 9]),
        ({"rus": (10, 20)}, [17]),
        ({"rus": (40,)}, [13, 14, 15, 16, 17, 18, 19]),
    ],
)
def test_only_claims_about_missing_points_are_not_measured(kept, unmeasured):
    table = rows(results(**kept))
    assert [row.Index for row in table if row.verdict == "not measured"] == unmeasured
    assert [row.Index for row in table if np.isnan(row.value)] == unmeasured


def test_a_missing_variable_is_a_fault_and_no_verdict():
    points = results()
    del points[0]._stages["efficiency"]["pe_unprojected"]
    with pytest.raises(KeyError, match="pe_unprojected"):
        tabulate(points)


def test_a_claim_is_not_measured_if_it_says_so_or_is_undefined_on_every_layout():
    def left_out():
        raise NotMeasured

    for cases in (left_out, lambda: {"empty": np.full(3, np.nan)}):
        assert judge(Claim("", "", cases, ">", 0))["verdict"] == "not measured"
