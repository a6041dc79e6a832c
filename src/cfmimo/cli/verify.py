"""Comparing a run's tables with the reference."""

from pathlib import Path

import numpy as np
import pandas as pd

# Another processor rounds differently, which moves a few estimates across a rank decision.
RELATIVE = 1e-3
ABSOLUTE = 2e-3
TABLES = ("pe_vs_lambda", "pe_cdf", "rate_cdf", "sum_se", "claims")


def _differences(found: pd.DataFrame, wanted: pd.DataFrame) -> list[str]:
    """Columns that the reference lacks are not compared."""
    if missing := [name for name in wanted.columns if name not in found.columns]:
        return [f"no column {', '.join(missing)}"]
    if len(found) != len(wanted):
        return [f"{len(found)} rows against {len(wanted)}"]
    faults = []
    for name in wanted:
        if found[name].dtype.kind in "if" and wanted[name].dtype.kind in "if":
            same = np.isclose(found[name], wanted[name], RELATIVE, ABSOLUTE, equal_nan=True)
        else:
            same = (found[name].fillna("") == wanted[name].fillna("")).to_numpy()
        for row in np.flatnonzero(~same)[:1]:
            faults.append(f"line {row + 2}, {name}: {found[name][row]} against {wanted[name][row]}")
    return faults


def compare(tables: Path, reference: Path) -> bool:
    print(f"Numbers may differ by {RELATIVE:.1%} plus {ABSOLUTE:g}, and text not at all.")
    agree = True
    for name in TABLES:
        faults = _differences(
            *(pd.read_csv(folder / f"{name}.csv") for folder in (tables, reference))
        )
        print(f"{name}.csv: {'; '.join(faults) or 'agrees'}")
        agree &= not faults
    return agree
