import shutil
from itertools import combinations

import numpy as np
import pytest
import xarray as xr
from fontTools.ttLib import TTFont
from matplotlib import font_manager
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from cfmimo.analysis.plots import style
from cfmimo.analysis.plots.presentation import Presentation
from cfmimo.analysis.plots.sweep import draw


def table(values, **axes):
    described = {"long_name": "Sum SE", "units": "bit/s/Hz"}
    columns = {"sum_se": values, "sum_se_ci95": 0.02 * np.abs(values)}
    return xr.Dataset({k: (list(axes), v, described) for k, v in columns.items()}, axes)


def test_named_categories_get_horizontal_bars_in_their_order():
    values = np.array([[300.0, -20.0], [np.nan, 410.0], [120.0, 77.0]])
    numbers = table(values, channel=["ring", "grid", "clusters"], scheme=["_PM", "ours"])
    figure = draw(
        numbers, Presentation(), metric=["sum_se"], x="channel", lines="scheme", panels=None
    )
    (axes,) = figure.axes
    np.testing.assert_array_equal([bar.get_width() for bar in axes.patches], values.T.ravel())
    assert [round(bar.get_center()[1]) for bar in axes.patches[3:]] == [0, 1, 2]
    assert [label.get_text() for label in axes.get_yticklabels()] == ["ring", "grid", "clusters"]
    assert axes.yaxis_inverted() and axes.get_xlim()[0] < -20 and axes.get_xlim()[1] > 420
    assert [text.get_text() for text in axes.texts] == ["300", "120", "−20", "410", "77"]
    assert [text.get_text() for text in figure.legends[0].texts] == ["_PM", "ours"]


def test_a_long_formula_stays_on_one_line():
    label = r"$\lambda_{\mathrm{max}} \leq \frac{1}{2} + \alpha$"
    with style.styled({"text.parse_math": True}):
        numbers = table(np.ones(1), rule=[label])
        figure = draw(numbers, Presentation(), metric=["sum_se"], x="rule", lines=None, panels=None)
    assert figure.axes[0].get_yticklabels()[0].get_text() == label


def test_a_tiny_value_is_not_written_as_zero():
    numbers = table(np.array([2.249e-15, 0]), scheme=["a", "b"])
    figure = draw(numbers, Presentation(), metric=["sum_se"], x="scheme", lines=None, panels=None)
    assert [text.get_text() for text in figure.axes[0].texts] == ["2.25e−15", "0"]


@pytest.mark.slow
@pytest.mark.parametrize(("categories", "lines", "panels"), [(13, 1, 1), (8, 5, 2)])
def test_no_label_covers_another_or_leaves_the_page(rng, folder, categories, lines, panels):
    axes = {
        "channel": [f"Unit-norm PCA, expected rank, unprojected {i}" for i in range(categories)],
        "scheme": [f"True covariances {i}" for i in range(lines)],
        "network": [f"Off the grid, with one ring {i}" for i in range(panels)],
    }
    numbers = table(rng.uniform(480, 500, (categories, lines, panels)), **axes)
    with style.styled():
        figure = draw(
            numbers,
            Presentation(title="Title"),
            metric=["sum_se"],
            x="channel",
            lines="scheme",
            panels="network",
        )
        style.save(figure, folder / "bars.png", 100)
        FigureCanvasAgg(figure).draw()
    texts = [*figure.texts, *figure.legends[0].texts, *figure.axes[0].get_yticklabels()]
    texts += [text for panel in figure.axes for text in (*panel.texts, panel.xaxis.label)]
    boxes = [text.get_window_extent().padded(-1) for text in texts]
    assert all(figure.bbox.contains(*box.p0) and figure.bbox.contains(*box.p1) for box in boxes)
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))
    assert figure.get_figwidth() <= style.PAGE_INCHES


def test_a_label_gets_an_installed_font_or_a_warning(folder, monkeypatch):
    installed = []
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: installed)
    figure = Figure()
    label = figure.text(0, 0, "Größe λ 基")
    with style.styled():
        (warning,) = style.save(figure, folder / "label.png", 20)
    assert warning.startswith("no installed font has 基,")

    font = TTFont(shutil.copy(font_manager.findfont("cmtt10"), folder / "mine.ttf"))
    for codes in font["cmap"].tables:
        if codes.isUnicode():
            codes.cmap[ord("基")] = "A"
    for name in font["name"].names:
        name.string = "Stand-in"
    font.save(folder / "chinese.ttf")
    installed.append(str(folder / "chinese.ttf"))
    with style.styled():
        assert not style.save(figure, folder / "label.png", 20)
    assert label.get_fontfamily() == ["STIXGeneral", "DejaVu Sans", "Stand-in"]
