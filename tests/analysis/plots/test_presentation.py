"""What a study's `figure` and `plot.style` do to a figure."""

from pathlib import Path

import matplotlib as mpl
import numpy as np
import pytest
import xarray as xr
import yaml
from matplotlib.colors import to_hex
from study_files import SCHEMES, planned_study, stems
from support import ROOT, SHIPPED_STUDIES

from cfmimo import InputError
from cfmimo.analysis.names import Names
from cfmimo.analysis.plots import cdf, style, sweep
from cfmimo.analysis.plots.palette import SCHEME_COLOURS, scheme_colour
from cfmimo.analysis.plots.presentation import Presentation
from cfmimo.analysis.plots.style_sheets import style_parameters
from cfmimo.pipeline.config.models import Config
from cfmimo.pipeline.config.validation import leaves

pytestmark = pytest.mark.usefixtures("folder")
SNR = "propagation.snr_db"


def table(name="sum_se", **axes):
    """Its values are 1, 2, 3, ..., each within 0.5."""
    values = 1.0 + np.arange(np.prod([len(each) for each in axes.values()]))
    values = values.reshape([len(each) for each in axes.values()])
    columns = {name: values, f"{name}_ci95": 0 * values + 0.5, "best_pilots": 10 * values}
    described = {"long_name": "Quantity", "units": "1"}
    return xr.Dataset({key: (list(axes), v, described) for key, v in columns.items()}, axes)


def drawn(numbers, lines="scheme", panels=None, **keys):
    presentation, name = Presentation(**keys), next(iter(numbers))
    with style.styled(presentation.style):
        return sweep.draw(
            numbers,
            presentation,
            metric=[name],
            x=numbers[name].dims[0],
            lines=lines,
            panels=panels,
        )


def curves(axes):
    return [line for line in axes.lines if line.get_linestyle() != "None"]


def test_a_study_sets_words_limits_scales_colours_and_markers():
    numbers = table(**{SNR: [90, 100], "scheme": ["PM", "a", "b"], "network.ues": [5]})
    (axes,) = (usual := drawn(numbers, panels="network.ues", title="Title")).axes
    assert (axes.get_xlabel(), axes.get_title()) == ("Transmit SNR (dB)", "K = 5")
    assert usual.get_suptitle() == "Title" and len(axes.containers) == 3

    figure = drawn(
        numbers,
        panels="network.ues",
        title="Title",
        hide=["a"],
        labels={SNR: "Power", "sum_se": "Gain", "PM": "Matching"},
        limits={SNR: [95, None], "sum_se": [0.5, 20]},
        scales={"sum_se": "log"},
        colours={"b": "red"},
        markers={"b": "*"},
        line_styles={"b": "dashdot"},
        titles=False,
        intervals=False,
    )
    (axes,) = figure.axes
    assert (axes.get_xlabel(), axes.get_ylabel(), axes.get_yscale()) == ("Power", "Gain", "log")
    assert axes.get_xlim()[0] == 95 and axes.get_xlim()[1] > 100 and axes.get_ylim() == (0.5, 20)
    assert [text.get_text() for text in figure.legends[0].texts] == ["Matching", "b"]
    assert [line.get_color() for line in axes.lines] == [SCHEME_COLOURS["PM"], "red"]
    assert axes.lines[1].get_marker() == "*" and list(axes.lines[1].get_ydata()) == [3, 6]
    assert [line.get_linestyle() for line in axes.lines] == ["-", "-."]
    assert not (axes.containers or axes.get_title() or figure.get_suptitle())
    assert not any("$" in label.get_text() for label in axes.get_yticklabels())


def test_a_db_axis_converts_the_mean_and_both_ends_of_its_interval():
    (axes,) = drawn(table("nmse", x=[1, 2]), lines=None, scales={"nmse": "db"}).axes
    np.testing.assert_allclose(axes.lines[0].get_ydata(), [0, 3.0103], atol=1e-4)
    np.testing.assert_allclose(axes.collections[0].get_segments()[0][:, 1], [-3.0103, 1.7609], 1e-4)
    assert axes.get_ylabel() == "Quantity (dB)"


def test_an_interval_that_reaches_zero_runs_off_a_db_axis():
    numbers = table("nmse", x=[1, 2])
    numbers["nmse_ci95"][0] = 9
    (axes,) = drawn(numbers, lines=None, scales={"nmse": "db"}).axes
    ((top, bottom),) = axes.collections[-1].get_segments()
    assert tuple(top) == (1, 10) and bottom[1] < -10 < axes.get_ylim()[0]


def test_lone_bars_have_their_schemes_colours_and_can_show_the_chosen_pilots():
    numbers = table("lead", scheme=["PM", "R-PCA, best λ", "Ours"])
    (axes,) = drawn(numbers, lines=None, hide=["PM"], best_pilots=True).axes
    colours = [to_hex(bar.get_facecolor()).upper() for bar in axes.patches]
    assert colours == [SCHEME_COLOURS["R-PCA"], SCHEME_COLOURS["Ours"]]
    assert [text.get_text() for text in axes.texts] == ["2.0 (τₚ = 20)", "3.0 (τₚ = 30)"]
    assert axes.collections[0].get_segments()[1].tolist() == [[2.5, 1], [3.5, 1]]


def test_bars_and_lines_differ_without_their_colours():
    schemes = list(SCHEME_COLOURS)[:12]
    (axes,) = drawn(table(x=["one"], scheme=schemes)).axes
    assert len({bar.get_hatch() for bar in axes.patches}) == 12
    (axes,) = drawn(table(x=[1, 2], scheme=schemes), intervals=False).axes
    assert len({(line.get_linestyle(), line.get_marker()) for line in axes.lines}) == 12


def test_cdfs_take_the_same_keys():
    numbers = table("cdf", scheme=["PM", "SP"], se=[0.0, 1.0, 2.0]) / 6
    numbers["se"].attrs = numbers["cdf"].attrs = {"long_name": "SE", "units": "bit/s/Hz"}
    presentation = Presentation(
        hide=["PM"], limits={"se": [1, 7]}, line_styles={"SP": "dashed"}, intervals=False
    )
    (axes,) = cdf.draw(numbers, presentation, x="se", lines="scheme", panels=None).axes
    assert [line.get_color() for line in axes.lines] == [SCHEME_COLOURS["SP"]]
    assert axes.lines[0].get_linestyle() == "--"
    assert axes.get_xlim() == (1, 7) and not axes.collections


def test_a_style_sets_the_size_the_fonts_and_the_colours(folder):
    Path("my.mplstyle").write_text(
        "figure.figsize: 4.25, 3\nfont.family: DejaVu Serif\nfont.size: 13.5\n"
        "axes.prop_cycle: cycler(color=['112233', '445566'])"
    )
    parameters = style_parameters("my.mplstyle")
    figure = drawn(table(x=[1, 2], scheme=["PM", "SP"]), style=parameters, title="Title")
    with style.styled(parameters):
        style.save(figure, folder / "styled.pdf")
    assert list(figure.get_size_inches()) == [4.25, 3]
    assert [line.get_color() for line in curves(figure.axes[0])] == ["#112233", "#445566"]
    assert figure.legends[0].texts[0].get_fontsize() == 12
    pdf = (folder / "styled.pdf").read_bytes()
    assert b"DejaVuSerif" in pdf and b"STIX" not in pdf


def test_every_named_style_arrives_unchanged():
    for name in mpl.style.available:
        with style.styled(style_parameters(name)):
            wanted = mpl.style.library[name].get("axes.prop_cycle", mpl.rcParams["axes.prop_cycle"])
            assert mpl.rcParams["axes.prop_cycle"] == wanted


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_style_may_come_from_a_windows_editor(encoding):
    Path("my.mplstyle").write_bytes("font.size: 8\r\n# größer\r\n".encode(encoding))
    assert style_parameters("my.mplstyle") == {"font.size": 8}


def test_a_faulty_formula_is_named_where_a_style_allows_formulas(folder):
    figure = drawn(table(x=[1, 2]), lines=None, labels={"x": "$x^$"})
    with style.styled({"text.parse_math": True}), pytest.raises(InputError, match="no formula"):
        style.save(figure, folder / "formula.png")


def test_a_figure_that_is_too_large_names_what_sets_its_size(folder, monkeypatch):
    def fail(*arguments, **options):
        raise MemoryError

    figure = drawn(table(x=[1, 2]), lines=None, style={"figure.figsize": [20, 10]})
    monkeypatch.setattr(figure, "savefig", fail)
    with pytest.raises(InputError, match=r"20 × 10 inches at 2400 dpi .* Lower plot\.dpi"):
        style.save(figure, folder / "huge.png", 2400)


def test_what_a_style_cannot_have_is_said():
    with style.styled({"font.family": ["No Such Font"], "text.usetex": True}) as notes:
        assert not mpl.rcParams["text.usetex"]
    assert "no font No Such Font" in notes[0] and "usetex is ignored" in notes[1]


def test_a_style_or_a_figure_key_only_redraws():
    def renewed(*overlays, **keys):
        return {kind for kind, stem in stems(*overlays, **keys).items() if stem != before[kind]}

    Path("my.mplstyle").write_text("font.size: 8")
    before = stems(styled := {"plot.style": "my.mplstyle"})
    assert renewed({"plot.style": "ggplot"}) == {"pdf", "png"}
    assert renewed(styled, figure={"hide": "PM", "intervals": False}) == {"pdf", "png"}
    assert renewed(styled, **{"figure.labels": {"sum_se": "SE"}}) == {"pdf", "png", "tex"}
    Path("my.mplstyle").write_text("font.size: 8  # small")
    assert not renewed(styled)
    Path("my.mplstyle").write_text("font.size: 7")
    assert renewed(styled) == {"pdf", "png"}


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (None, "is no file, and none of Matplotlib's styles"),
        (b"font.sise: 8", "Bad key font.sise in file my.mplstyle, line 1"),
        (b"font.size: large print", "Bad value in file my.mplstyle, line 1"),
        (b"font.size 8", "Missing colon"),
        (b"figure.figsize: 890, 600", "must be in inches"),
        (b"\x89PNG\xff", "my.mplstyle"),
    ],
)
def test_a_faulty_style_is_refused_in_one_line(content, words):
    if content:
        Path("my.mplstyle").write_bytes(content)
    with pytest.raises(InputError, match=r"plot\.style") as caught:
        planned_study({"plot.style": "my.mplstyle"})
    assert words in str(caught.value) and "\n" not in str(caught.value)


@pytest.mark.parametrize(
    ("figure", "words"),
    [
        ({"metric": "lead"}, "has no lead. It takes sum_se"),
        ({"hide": ["PM", "SP"]}, "leaves nothing of scheme"),
        ({"labels": {"sum_sr": "SE"}}, "Did you mean sum_se?"),
        ({"limits": {"sum_se": 3}}, "needs [low, high]"),
        ({"limits": {"sum_se": [3, 1]}}, "must be below"),
        ({"limits": {"sum_se": [0, 1]}, "scales": {"sum_se": "log"}}, "above 0"),
        ({"scales": {"sum_se": "ln"}}, "one of linear, log, db"),
        ({"colours": {"PM": None}}, "in quotes"),
        ({"colors": {"PM": "red"}}, "Did you mean figure.colours?"),
        ({"markers": {"PM": "star"}}, "no marker"),
        ({"line_styles": {"PM": "dash"}}, "one of solid, dashed, dotted, dashdot, none"),
        ({"line_styles": {"MP": "--"}}, "has no MP"),
    ],
)
def test_a_faulty_figure_key_is_refused(figure, words):
    with pytest.raises(InputError) as caught:
        planned_study(sweep=SCHEMES | {"seed": [1]}, x="seed", lines="scheme", figure=figure)
    assert words in str(caught.value)


def test_no_config_key_appears_raw():
    names = Names()
    for key in [*dict(leaves(Config)), "subspace.options.clip_level"]:
        if "." in key:
            assert not set("._") & set(names.axis(key) + names.entry(key, 2))
    assert names.axis("propagation.ue_power_dbm") == "UE power (dBm)"
    assert names.entry("propagation.bandwidth_mhz", 20.0) == "Bandwidth = 20 MHz"
    assert names.entry("dmrs.method", "my.py:by_angle") == "Pilot rule: By angle"
    assert names.entry("rates.combiner", "lp_mmse") == "LP-MMSE"


def test_the_shipped_studies_call_each_scheme_by_a_name_that_has_a_colour():
    for path in (ROOT / f"config/studies/{name}.yaml" for name in SHIPPED_STUDIES):
        study = yaml.safe_load(path.read_text("utf-8"))
        for axis in {"scheme", "estimator"} & set(study["sweep"]):
            assert all(scheme_colour([name]) for name in study["sweep"][axis]), path.name
