"""Figures as plain data: what a page is sent, and the helpers that keep a picture honest."""

import base64
import json
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import isviz
from isviz import plots, studies
from isviz.plots.charts.ticks import log_ticks
from isviz.plots.contour_background import rings
from isviz.plots.contours import advancing, closed_rings
from isviz.plots.render.scene import scenes


def mark(figure, name, glyph):
    return next(each for each in figure.marks if (each.name, each.glyph) == (name, glyph))


def test_numbers_arrive_intact_and_a_held_mark_is_not_sent_again():
    figure = plots.Lines({"still": ([1, 2], [3, 4]), "moving": ([1, 2], [1, 1])})
    held = set(scenes([figure], None)[0]["marks"])
    figure.update({"still": ([1, 2], [3, 4]), "moving": ([1, 2], [1e-300, np.inf])})
    described, models = scenes([figure, None], None, held=held)
    (sent,) = json.loads(json.dumps(described, allow_nan=False))["marks"].values()
    np.testing.assert_equal(np.frombuffer(base64.b64decode(sent["columns"]["y"]["float64"])), [1e-300, np.nan])
    assert len(described["figures"][0]["charts"][0]["marks"]) == 2 and described["figures"][1] is None
    assert not models and not figure.has_model


def test_a_figure_whose_models_were_touched_travels_as_those_models():
    figure = plots.Lines({"a": 1.0})
    figure.x_axis.visible = False
    described, models = scenes([figure], None)
    assert models == [figure.model] and described["figures"][0]["model"] == figure.model.name


def test_text_in_a_saved_figure_cannot_end_its_script(tmp_path):
    plots.Lines({"</script><b>": 1.0}, title="</title><i>").save(tmp_path / "figure.html")
    page = (tmp_path / "figure.html").read_text(encoding="utf-8")
    assert "</script><b>" not in page and "</title><i>" not in page


@given(st.lists(st.floats(1e-6, 1e3), min_size=1, max_size=12))
def test_a_curve_against_cost_never_runs_backwards_and_keeps_its_end(costs):
    rows = advancing(costs)
    assert (np.diff(np.take(costs, rows)) > 0).all() and rows[-1] == len(costs) - 1
    assert len(advancing(sorted(set(costs)))) == len(set(costs))


@given(st.floats(-200, 200), st.floats(0.01, 20))
def test_each_ring_is_captioned_with_the_value_on_it(least, curvature):
    axis = np.linspace(-3, 3, 61)
    logs = least + curvature * np.add.outer(axis**2, axis**2)
    drawn = closed_rings((axis, axis), logs, rings(logs)[0])
    for x, y, caption in zip(drawn["xs"], drawn["ys"], drawn["captions"], strict=True):
        text = caption.translate(str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789", ","))
        written = float(
            text if text == caption.replace(",", "") else ("1×" * ("×" not in text) + text).replace("×10", "e")
        )
        assert math.log(written) == pytest.approx(
            least + curvature * float(np.mean(x**2 + y**2)), abs=0.006 * curvature + 1e-6
        )


@pytest.mark.parametrize("id", ["digital-140", "digital-200", "call-100"])
def test_the_whole_ideal_law_is_in_view_and_its_label_says_how_it_is_scaled(id):
    figure = plots.Draws(studies.compare_shift(isviz.preset(id), 1.0, n=20, rng=0))
    ideal = mark(figure, "ideal", "line")
    x, y = ideal.columns["x"], np.nan_to_num(ideal.columns["y"])
    assert y.max() < figure.view("y")[1]
    assert np.trapezoid(y, x) * int(ideal.label.partition("÷")[2] or 1) == pytest.approx(1, abs=0.05)


def test_the_shifted_prices_have_the_medians_of_the_lognormal_law():
    option = isviz.preset("digital-140")
    best = isviz.variance_surface(option, n=2, rng=0).landscape.optimum
    model, figure = option.model, plots.ShiftedPrices(best)
    for name, theta in (("crude", 0), ("shifted", best.theta[0])):
        median = model.spot * math.exp(model.rate - model.volatility**2 / 2 + model.volatility * theta)
        assert mark(figure, f"middle-{name}", "segment").columns["y0"] == pytest.approx(median)


@given(st.floats(-20, 20), st.floats(0.4, 1) | st.floats(1, 30))
def test_log_ticks_are_an_eighth_of_the_axis_apart_and_at_least_two(low, decades):
    places = np.log10(log_ticks([10**low, 10 ** (low + decades)]))
    in_view = places[(low <= places) & (places <= low + decades)]
    assert len(in_view) >= 2 and np.diff(in_view).min() >= decades / 8
