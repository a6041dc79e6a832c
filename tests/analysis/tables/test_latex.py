"""The LaTeX table of a study."""

import shutil
import subprocess
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from running import run_here
from study_files import SCHEMES, made_study, write_study
from support import tiny_plan

from cfmimo import open_dataset
from cfmimo.analysis.tables.latex import formula, rounded
from cfmimo.io.latex_text import LatexText

AWKWARD = r"[1] *50 % of a_b & #2 {\input{x}} $y^2$ ~ <|> "
FORMULAS = {
    r"50 % at $\alpha_1=0.5$, \$2": r"50 \% at $\alpha_1=0.5$, \$2",
    "$f''$ & $a&b$": r"$f''$ \& $a\mbox{\&}b$",
    "$λ^2$": r"$\mbox{\ensuremath{\lambda}}^2$",
    "5 $ each": r"5 \$ each",
    r"$\input{x}$": r"\${\textbackslash}input\{x\}\$",
}


@pytest.mark.parametrize(
    ("mean", "half", "wanted"),
    [
        (462.9977, 7.28, ("463", "7")),
        (0.98856, 0.000136, ("0.98856", "0.00014")),
        (12345.6, 341, ("12300", "300")),
        (-0.04, 0.5, ("0.0", "0.5")),
        (1.0, 1e-17, ("1", "")),
        (0.0, 0.0, ("0", "")),
        (1200.0, 0.0, ("1200", "")),
        (54.817, float("nan"), ("54.8", "")),
    ],
)
def test_a_mean_is_rounded_to_its_interval(mean, half, wanted):
    assert rounded(mean, half) == wanted


@settings(derandomize=True, max_examples=100)
@given(st.floats(-1e3, 1e3), st.floats(1e-5, 1e3))
def test_rounding_moves_nothing_by_much_of_the_interval(mean, half):
    shown_mean, shown_half = map(float, rounded(mean, half))
    assert abs(shown_mean - mean) <= 0.17 * half and abs(shown_half - half) <= 0.17 * half


@pytest.mark.parametrize(
    ("mean", "half", "wanted"),
    [
        (2.249e-15, 1.739e-15, r"$(2.2 \pm 1.7) \times 10^{-15}$"),
        (-2.249e-15, float("nan"), r"$-2.25 \times 10^{-15}$"),
        (1e-20, 6e-9, r"$(0 \pm 6) \times 10^{-9}$"),
        (3.14159e30, 4e27, r"$(3.142 \pm 0.004) \times 10^{30}$"),
        (5e-324, 0.0, r"$4.94 \times 10^{-324}$"),
        (0.00012, 0.00004, r"$0.00012 \pm 0.00004$"),
        (0.0, 0.0, "$0$"),
    ],
)
def test_tiny_and_huge_means_get_a_power_of_ten(mean, half, wanted):
    assert formula(mean, half) == wanted


@pytest.mark.parametrize(("label", "wanted"), FORMULAS.items())
def test_only_a_sound_formula_is_kept(label, wanted):
    assert LatexText(keeps_maths=True)(label) == wanted


@pytest.mark.slow
def test_the_style_decides_whether_labels_hold_maths(folder):
    def source(has_maths):
        Path("my.mplstyle").write_text(f"text.parse_math: {has_maths}")
        plan = tiny_plan({"plot.style": "my.mplstyle"})
        run_here([plan.target("mine").delivered["studies/mine.tex"].job()], plan.store)
        return plan.source("studies/mine.tex").read_text()

    heading = r"The mean of $a_k + b_k + c_k$"
    write_study(metric="cluster_size", figure={"labels": {"PM": "$x_1$", "cluster_size": heading}})
    with_maths = source(True)
    assert "\n$x_1$ & " in with_maths and heading in with_maths
    assert "\n" + r"\$x\_1\$ & " in source(False)


def test_labels_stay_text_and_what_cannot_be_set_is_said():
    text = LatexText()
    assert text(r"5 % \x_") == r"5 \% {\textbackslash}x\_"
    assert text("[a--b] x̄") == r"{[}a-{}-b] \={x}"
    assert (
        text("τₚ ≤ Ĥ, Größe")
        == r"\ensuremath{\tau}\textsubscript{p} \ensuremath{\leq} \^{H}, Gr\"{o}{\ss}e"
    )
    assert not text.warnings()
    assert text("基") == "{[}U+57FA]" and "cannot set 基" in text.warnings()[0]


@pytest.mark.slow
def test_a_study_delivers_the_metrics_that_it_asked_for(folder):
    sweep = {"network.ues": [12], "scheme": SCHEMES["scheme"] | {"5 %": {"rates.csi": "ideal"}}}
    files = made_study(sweep=sweep, x="network.ues", lines="scheme", metric=["sum_se", "lead"])
    head, *rows = (line for line in files["tex"].read_text().splitlines() if "&" in line)
    assert head.startswith("UEs, K & Scheme &") and r"Lead over PM, \%" in head
    last = open_dataset(files["nc"]).isel(scheme=-1).squeeze()
    mean, half = rounded(float(last["sum_se"]), float(last["sum_se_ci95"]))
    assert rows[-1].startswith(rf" & 5 \% & ${mean} \pm {half}$ &") and len(rows) == 3


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
def test_pdflatex_takes_every_character_at_the_start_of_a_row(folder):
    characters = [chr(code) for code in (*range(0x530), *range(0x1E00, 0x2300), 0x57FA, 0x1F600)]
    rows = "".join(f"x\\\\{LatexText()(text)}\n\n" for text in [AWKWARD, *characters])
    rows += "".join(f"x\\\\{LatexText(keeps_maths=True)(text)}\n\n" for text in FORMULAS)
    Path("page.tex").write_text(
        f"\\documentclass{{article}}\\begin{{document}}{rows}\\end{{document}}", encoding="ascii"
    )
    done = subprocess.run(["pdflatex", "-halt-on-error", "page"], capture_output=True, input=b"")
    assert done.returncode == 0, done.stdout[-800:]
    assert b"Missing character" not in Path("page.log").read_bytes()
