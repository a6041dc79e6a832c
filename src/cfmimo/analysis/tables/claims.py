"""The claims of the paper's simulation section and conclusions, each with what we measure for it.

The paper gives no numbers, so we read its words on one scale: "basically the same" is 99 %,
"closely" is 98 %, and either is partly met at 95 %.
"""

import operator
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from cfmimo.analysis.tables.columns import cells, column, with_bounds
from cfmimo.analysis.tables.points import ScenarioResults
from cfmimo.analysis.tables.statistics import ci95, mean, ratio
from cfmimo.io.variables import Arrays
from cfmimo.model.arrays import FloatArray
from cfmimo.stages.fading import gain

_TESTS = {">": operator.gt, ">=": operator.ge, "<=": operator.le}
# A measure's value on each layout, for each case that the claim covers.
Cases = Mapping[str, FloatArray]
_SAME, _CLOSE = (">=", 0.99, 0.95), (">=", 0.98, 0.95)
_COLUMNS = {
    "claim": "what the paper says, in our words",
    "measure": "what we measure for it",
    "value": "mean over layouts in the worst case",
    "ci95": "half-width of its 95 % interval",
    "worst_case": "the case least in the claim's favour",
    "cases_met": "cases whose interval meets the criterion",
    "criterion": "how the verdict follows",
    "verdict": "holds, partly, does not hold, or not measured",
}


class NotMeasured(Exception):
    """The config leaves out a point that the claim speaks of."""


class Claim(NamedTuple):
    text: str
    measure: str
    cases: Callable[[], Cases]
    test: str
    limit: float
    near: float | None = None

    def criterion(self) -> str:
        near = f", or all are {self.test} {self.near:g}" if self.near is not None else ""
        return (
            f"holds if every 95 % interval is {self.test} {self.limit:g}; "
            f"partly if half of the means are{near}"
        )


def judge(claim: Claim) -> dict[str, Any]:
    """A claim's row of the table, by one rule for all. It shows the case least in its favour.

    A case that is undefined on every layout does not count. A claim without a case is not measured.
    """
    row = {"claim": claim.text, "measure": claim.measure, "criterion": claim.criterion()}
    try:
        cases = {name: s for name, s in claim.cases().items() if not np.isnan(mean(s))}
    except NotMeasured:
        cases = {}
    if not cases:
        return row | {"verdict": "not measured"}
    means = np.array([mean(samples) for samples in cases.values()])
    widths = np.array([ci95(samples) for samples in cases.values()])
    meets, sign = _TESTS[claim.test], -1 if claim.test == "<=" else 1
    proven = meets(means - sign * widths, claim.limit)
    is_near = claim.near is not None and meets(means, claim.near).all()
    if proven.all():
        verdict = "holds"
    elif is_near or meets(means, claim.limit).mean() >= 0.5:
        verdict = "partly"
    else:
        verdict = "does not hold"
    worst = np.argmin(sign * means)
    return row | {
        "value": means[worst],
        "ci95": widths[worst],
        "worst_case": list(cases)[worst],
        "cases_met": f"{proven.sum()} of {len(cases)}",
        "verdict": verdict,
    }


class _Points(dict[Any, ScenarioResults]):
    """Results by what tells them apart. Which ones there are depends on the config."""

    def __missing__(self, key: Any) -> ScenarioResults:
        raise NotMeasured(key)


@cache
def _metric(point: ScenarioResults, name: str) -> FloatArray:
    return point.metric(name)


def _is_exact(pairs: Arrays) -> np.ndarray:
    return abs(pairs["pe"] - 1) < 1e-4


def _distinct_share(values: FloatArray) -> float:
    return len(np.unique(values.round(6))) / len(values) if len(values) else np.nan


def _gain_of_exact_db(pairs: Arrays, fading: Arrays) -> float:
    beta_db, exact = fading["beta_db"][pairs["pair_ru"], pairs["pair_ue"]], _is_exact(pairs)
    return float(mean(beta_db[exact]) - mean(beta_db[~exact]))


def _gain_share_of_inexact(pairs: Arrays, fading: Arrays) -> float:
    gains = gain(fading)[pairs["pair_ru"], pairs["pair_ue"]]
    total = np.bincount(pairs["pair_ue"], gains)
    inexact = np.bincount(pairs["pair_ue"], np.where(_is_exact(pairs), 0, gains))
    return float(mean(inexact[total > 0] / total[total > 0]))


def _accuracy_claims(at: _Points) -> Iterator[Claim]:
    def pe(n: int) -> FloatArray:
        return _metric(at[n], "pe")

    def over_pairs(measure: Callable[..., object], sizes: Sequence[int], *more: str) -> Cases:
        return {f"N = {n}": at[n].each(measure, "efficiency", *more) for n in sizes}

    def exact(n: int) -> FloatArray:
        return at[n].each(lambda pairs: mean(_is_exact(pairs)), "efficiency")

    yield Claim(
        "With K < N = 101, SRS pilots never collide",
        "share of slots that collide",
        lambda: {"N = 101": _metric(at[101], "collision_share")},
        "<=",
        0,
    )
    yield Claim(
        "N = 101 is more accurate than smaller N",
        "PE at N = 101 minus PE at N",
        lambda: {f"N = {n}": pe(101) - pe(n) for n in (19, 61)},
        ">",
        0,
    )
    yield Claim(
        "N = 61 closely approaches N = 101",
        "PE at N = 61 over PE at N = 101",
        lambda: {"N = 61": ratio(pe(61), pe(101))},
        *_CLOSE,
    )
    yield Claim(
        "Before projection the PE is continuous",
        "distinct PE values per pair",
        lambda: over_pairs(lambda pairs: _distinct_share(pairs["pe_unprojected"]), (19, 61)),
        ">=",
        0.9,
        0.5,
    )
    yield Claim(
        "After projection the PE is discrete",
        "distinct PE values per pair",
        lambda: over_pairs(lambda pairs: _distinct_share(pairs["pe"]), (19, 61)),
        "<=",
        0.05,
        0.2,
    )
    yield Claim(
        "The projected PE approximately follows the unprojected distribution",
        "area between the two CDFs",
        lambda: over_pairs(
            lambda p: mean(abs(np.sort(p["pe"]) - np.sort(p["pe_unprojected"]))), (19, 61)
        ),
        "<=",
        0.05,
        0.15,
    )
    yield Claim(
        "More estimates have PE = 1 at N = 61 than at N = 19",
        "difference of the shares with PE = 1",
        lambda: {"N = 61 and 19": exact(61) - exact(19)},
        ">",
        0,
    )
    yield Claim(
        "A significant fraction of the estimates has PE < 1",
        "share with PE < 1",
        lambda: {"N = 19": 1 - exact(19)},
        ">=",
        0.05,
        0.01,
    )
    yield Claim(
        "Bad estimates mostly occur at pairs with a small gain",
        "mean gain of pairs with PE = 1 minus that of the rest, in dB",
        lambda: over_pairs(_gain_of_exact_db, (19,), "fading"),
        ">=",
        3,
        0,
    )
    yield Claim(
        "RUs with bad estimates contribute little to a UE",
        "their share of the summed gain of a UE's cluster",
        lambda: over_pairs(_gain_share_of_inexact, (19,), "fading"),
        "<=",
        0.05,
        0.1,
    )


def _rate_claims(by_csi: dict[str, ScenarioResults]) -> Iterator[Claim]:
    def share(csi: str, other: str) -> Callable[[], Cases]:
        return lambda: {"rate CDF": ratio(*(_metric(by_csi[c], "sum_se") for c in (csi, other)))}

    yield Claim(
        "The gap between SP and R-PCA-SP is basically closed",
        "sum SE of R-PCA-SP over SP",
        share("estimated", "sp"),
        *_SAME,
    )
    yield Claim(
        "SP closely approaches ideal partial CSI",
        "sum SE of SP over ideal",
        share("sp", "ideal"),
        *_CLOSE,
    )
    yield Claim(
        "Pilot contamination limits PM",
        "sum SE of PM over ideal",
        share("pm", "ideal"),
        "<=",
        0.9,
        0.95,
    )


class _SumSePanel:
    def __init__(self, points: Sequence[ScenarioResults]) -> None:
        self._at = _Points({(p.labels["network.rus"], p.labels["scheme"]): p for p in points})
        self.rus = sorted({rus for rus, _ in self._at})
        self.lines = {p.labels["scheme"]: p.csi for p in points}
        self.estimated = [line for line, csi in self.lines.items() if csi == "estimated"]
        self.ideal, self.sp, self.pm = (
            next(line for line in self.lines if self.lines[line] == csi)
            for csi in ("ideal", "sp", "pm")
        )

    def metric(self, rus: int, line: str, name: str = "sum_se") -> FloatArray:
        return _metric(self._at[rus, line], name)

    def share(self, rus: int, line: str, other: str) -> FloatArray:
        return ratio(self.metric(rus, line), self.metric(rus, other))

    def association(
        self, measure: Callable[[Arrays, Arrays], object]
    ) -> Callable[[int, str], FloatArray]:
        return lambda rus, line: self._at[rus, line].each(measure, "fading", "dmrs")

    def everywhere(self, measure: Callable[[int, str], FloatArray]) -> Callable[[], Cases]:
        return lambda: {
            f"L = {rus}, {line}": measure(rus, line) for rus in self.rus for line in self.estimated
        }

    def rise(self, measure: Callable[[int, str], FloatArray]) -> Callable[[], Cases]:
        """By how much a measure grows from each L to the next."""
        return lambda: {
            f"L = {fewer} to {more}, {line}": measure(more, line) - measure(fewer, line)
            for fewer, more in pairwise(self.rus)
            for line in self.estimated
        }


def _distribution_claims(panel: _SumSePanel) -> Iterator[Claim]:
    def strong_pairs(fading: Arrays, dmrs: Arrays) -> int:
        return int(np.count_nonzero(gain(fading)[dmrs["serves"]] >= 1))

    yield Claim(
        "The gap between ideal CSI and R-PCA-SP grows for smaller L",
        "rise with L of the sum SE of R-PCA-SP over ideal",
        panel.rise(lambda rus, line: panel.share(rus, line, panel.ideal)),
        ">",
        0,
    )
    yield Claim(
        "For smaller L each RU serves more UEs",
        "fall with L of the UEs per RU",
        panel.rise(panel.association(lambda _, dmrs: -mean(dmrs["serves"].sum(axis=1)))),
        ">",
        0,
    )
    yield Claim(
        "For smaller L the associated pairs have smaller gains",
        "rise with L of their mean gain in dB",
        panel.rise(panel.association(lambda fading, dmrs: mean(fading["beta_db"][dmrs["serves"]]))),
        ">",
        0,
    )
    yield Claim(
        "For smaller L the subspace estimates are less accurate",
        "rise with L of the captured power",
        panel.rise(lambda rus, line: panel.metric(rus, line, "captured")),
        ">",
        0,
    )
    yield Claim(
        "Distributed antennas, as at L = 40, do better under every CSI",
        "sum SE at L = 40 over that at a smaller L",
        lambda: {
            f"L = {rus}, {line}": ratio(panel.metric(40, line), panel.metric(rus, line))
            for rus in panel.rus
            for line in panel.lines
            if rus < 40
        },
        ">",
        1,
    )
    yield Claim(
        "Larger L gives more associations with large gains",
        "rise with L of the associated pairs with SNR·β >= 1",
        panel.rise(panel.association(strong_pairs)),
        ">",
        0,
    )
    yield Claim(
        "Larger L gives more macrodiversity",
        "rise with L of the RUs per UE",
        panel.rise(panel.association(lambda _, dmrs: mean(dmrs["serves"].sum(axis=0)))),
        ">",
        0,
    )


def _conclusions(panel: _SumSePanel) -> Iterator[Claim]:
    def recovered(rus: int, line: str) -> FloatArray:
        estimated, ideal, pm = (panel.metric(rus, name) for name in (line, panel.ideal, panel.pm))
        return ratio(estimated - pm, ideal - pm)

    yield Claim(
        "Conclusion: basically the performance of perfect subspace knowledge",
        "sum SE of R-PCA-SP over SP",
        panel.everywhere(lambda rus, line: panel.share(rus, line, panel.sp)),
        *_SAME,
    )
    yield Claim(
        "Conclusion: very close to ideal partial CSI",
        "sum SE of R-PCA-SP over ideal",
        panel.everywhere(lambda rus, line: panel.share(rus, line, panel.ideal)),
        *_CLOSE,
    )
    yield Claim(
        "Conclusion: pilot contamination is essentially solved",
        "share of the gap from PM to ideal that R-PCA-SP closes",
        panel.everywhere(recovered),
        ">=",
        0.9,
        0.75,
    )


def tabulate(points: Sequence[ScenarioResults]) -> xr.Dataset:
    def group(name: str) -> list[ScenarioResults]:
        return [point for point in points if point.labels["group"] == name]

    panel = _SumSePanel(group("sum_se"))
    claims = [
        *_accuracy_claims(_Points({p.labels["srs.subcarriers"]: p for p in group("accuracy")})),
        *_rate_claims({point.csi: point for point in group("rates")}),
        *_distribution_claims(panel),
        *_conclusions(panel),
    ]
    rows = [judge(claim) for claim in claims]
    columns = {
        n: column("row", cells([row.get(n) for row in rows]), d) for n, d in _COLUMNS.items()
    }
    table = xr.Dataset(columns, attrs={"title": "The paper's claims, measured."})
    bounds = " and ".join(sorted({point.bound_used for point in group("rates")}))
    return with_bounds(table, ["row"], [bounds] * len(rows))
