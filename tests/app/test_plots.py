"""Every plot draws something finite for every kind of problem, and its size does not grow with the samples."""

import numpy as np
import pytest

import sampler_core as sc
from oracles import base_case
from sampler_app.plots.catalogue import PLOTS
from sampler_app.plots.drawing import Area, Label, Line, Mark
from sampler_app.plots.scene import Scene
from sampler_app.state.settings import Settings
from sampler_app.text.csv_text import csv_text
from sampler_app.text.formatting import short, with_error
from sampler_app.views.markup import equations_html, report_html

CASES = {
    "exact": {"problem": base_case(steps=4)},
    "one step and one sample": {"problem": base_case(steps=1), "samples": 1},
    "overflow": {"problem": base_case(drift="x^3", x0=2, dt=0.5, steps=8)},
    "lost paths": {"problem": base_case(drift="-sqrt(x)", x0=0.01, g="x^2", steps=4, dt=0.1)},
    "tiny noise": {"problem": base_case(g="(x - 1)^4", steps=4), "eps": 1e-9, "weighted": False},
    "two components": {"problem": sc.preset("maier-stein").replace(steps=4), "component": 5, "mixture": True},
    "gissinger": {"problem": sc.preset("gissinger-reversal").replace(steps=4), "preset": "gissinger-reversal"},
}
RESULTS = {}


def drawn(key, settings, pinned=None):
    jobs = PLOTS[key].needs(settings)
    for job in jobs:
        if job not in RESULTS:
            RESULTS[job] = list(job.steps())[-1][1]
    scene = Scene(settings, {job: RESULTS[job] for job in jobs}, pinned)
    return scene, PLOTS[key].draw(scene)


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("key", PLOTS)
def test_every_plot_is_finite(key, case):
    common = {"methods": ["direct", "lm", "sdlm"], "samples": 30, "eps_range": (0.01, 0.01)}
    pinned, _ = drawn(key, Settings(**common | CASES["exact"]))
    _, drawing = drawn(key, Settings(**common | CASES[case]), pinned)
    assert drawing.caption and isinstance(csv_text(drawing.rows()), str)
    for (low, high), log in ((drawing.x_range, PLOTS[key].log_x), (drawing.y_range, PLOTS[key].log_y)):
        assert np.isfinite([low, high]).all() and low < high and (low > 0 or not log)
    for shape in drawing.shapes:
        values = np.append(shape.x, shape.y)
        assert (
            not np.isinf(values).any() if isinstance(shape, Line) else np.isfinite(values).all()
        )  # NaN is a line's break


@pytest.mark.parametrize("key", ["q", "histogram", "triangle", "paths", "weights"])
def test_a_drawing_does_not_grow_with_the_samples(key):
    def size(samples):
        _, drawing = drawn(key, Settings(problem=base_case(g="x^4", steps=4), methods=["lm"], samples=samples))
        return sum(np.size(shape.x) for shape in drawing.shapes if isinstance(shape, Area | Line | Mark))

    assert size(50_000) < 1.5 * size(500)


def test_equal_weights_are_drawn_as_exact_and_not_as_points():
    _, drawing = drawn("q", Settings(problem=base_case(steps=4), methods=["lm"], samples=30))
    assert not any(isinstance(shape, Mark) for shape in drawing.shapes) and drawing.legend[0].label == "LM: exact"
    assert any(isinstance(shape, Label) and "Exact" in shape.text for shape in drawing.shapes)


def test_the_triangle_has_one_method_below_the_diagonal_and_one_above():
    _, drawing = drawn("triangle", Settings(**CASES["gissinger"], methods=["lm", "dlm"], samples=200))
    lm, dlm = (key.color for key in drawing.legend[:2])
    cells = {(int(np.mean(s.x)), 2 - int(np.mean(s.y)), s.color) for s in drawing.shapes if isinstance(s, Area)}
    assert {color for column, row, color in cells if row > column} == {lm}
    assert {color for column, row, color in cells if row < column} == {dlm} and len(cells) == 12


@pytest.mark.parametrize("text", ["=1+1", "+1", "-x", "@a", "\t=1"])
def test_text_stays_text_in_csv(text):
    assert csv_text([{"title": text, "value": -1.5}]).splitlines()[1] == f"'{text},-1.5"


def test_text_stays_text_in_html():
    assert "<b>" not in report_html("<b>x</b>", {}, "", {})
    assert r"\lambda\,x" in equations_html(base_case(drift="lambda x", parameters={"lambda": 1}))


@pytest.mark.parametrize(
    ("value", "text"),
    [(0.25, "0.25"), (1234.5, "1,230"), (-3.14e-8, "−3.14×10⁻⁸"), (1e-6, "10⁻⁶"), (0.0, "0"), (np.nan, "–")],
)
def test_numbers_are_short(value, text):
    assert short(value) == text


def test_a_value_has_the_digits_of_its_error():
    assert with_error(-4512836.77512, 0.0123) == "−4512836.775 ± 0.012"
