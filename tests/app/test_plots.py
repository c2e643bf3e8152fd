"""Every plot draws something finite for every kind of problem, and its size does not grow with the samples."""

import json
from itertools import combinations

import numpy as np
import pytest

import sampler_core as sc
from oracles import base_case
from sampler_app.plots.catalogue import PLOTS
from sampler_app.plots.drawing import Area, Label, Line, Mark, Table
from sampler_app.plots.scene import Scene
from sampler_app.plots.styles import style_of
from sampler_app.state.settings import Settings
from sampler_app.text.csv_text import csv_text
from sampler_app.text.formatting import short, with_error
from sampler_app.views.equations import equations_html
from sampler_app.views.gallery import wide_ones
from sampler_app.views.view_controls import changes_for
from sampler_app.views.wire import encoded
from sampler_core._internals import METHODS, Method, extended

CASES = {
    "exact": {"problem": base_case(steps=4)},
    "one step and one sample": {"problem": base_case(steps=1), "samples": 1},
    "overflow": {"problem": base_case(drift="x^3", x0=2, dt=0.5, steps=8)},
    "lost paths": {"problem": base_case(drift="-sqrt(x)", x0=0.01, g="x^2", steps=4, dt=0.1)},
    "tiny noise": {"problem": base_case(g="(x - 1)^4", steps=4), "eps": 1e-9, "weighted": False},
    "two components": {"problem": sc.preset("maier-stein").replace(steps=4), "component": 5, "mixture": True},
    "gissinger": {"problem": sc.preset("gissinger-reversal").replace(steps=4), "preset": "gissinger-reversal"},
    "later start": {"problem": base_case(drift="cos(t)", g="x^4", steps=4, t0=1990, x0_sd=0.5), "time": 0},
    "a component without noise": {"problem": sc.Problem(["1", "x1"], "x2^4", [0, 0], 0.1, 4, sigma=[0, 1])},
    "noise that ends at zero": {"problem": sc.preset("birth-death").replace(steps=4, x0=0.5, g="x^2"), "eps": 1},
    "three noises": {"problem": sc.preset("predator-prey").replace(steps=4, dt=0.25), "eps": 1},
    "forty components": {"problem": sc.preset("lorenz-96-40").replace(steps=2), "components": [39, 0], "samples": 4},
}
RESULTS = {}


def drawn(key, settings, pinned=None):
    jobs = PLOTS[key].needs(settings)
    for job in jobs:
        if job not in RESULTS:
            RESULTS[job] = [step() for step in job.steps()][-1][1]
    scene = Scene(settings, {job: RESULTS[job] for job in jobs}, pinned)
    return scene, PLOTS[key].draw(scene)


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("key", PLOTS)
def test_every_plot_is_finite(key, case):
    common = {"methods": ["direct", "lm", "sdlm"], "samples": 30, "eps_range": (0.01, 0.01)}
    pinned, _ = drawn(key, Settings(**common | CASES["exact"]))
    scene, drawing = drawn(key, Settings(**common | CASES[case]), pinned)
    assert json.loads(encoded(drawing, key, PLOTS[key], scene.settings))["caption"] == drawing.caption
    assert drawing.caption and isinstance(csv_text(drawing.rows()), str)
    if isinstance(drawing, Table):
        return
    assert {label for shape in drawing.shapes for label in shape.keys} <= {entry.label for entry in drawing.legend}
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
    assert not any(isinstance(shape, Mark) for shape in drawing.shapes) and drawing.legend[0].remark == ": exact"
    assert any(isinstance(shape, Label) and "Exact" in shape.text for shape in drawing.shapes)


def test_the_triangle_has_one_method_below_the_diagonal_and_one_above():
    _, drawing = drawn("triangle", Settings(**CASES["gissinger"], methods=["lm", "dlm"], samples=200))
    lm, dlm = (key.color for key in drawing.legend[:2])
    cells = {(int(np.mean(s.x)), 2 - int(np.mean(s.y)), s.color) for s in drawing.shapes if isinstance(s, Area)}
    assert {color for column, row, color in cells if row > column} == {lm}
    assert {color for column, row, color in cells if row < column} == {dlm} and len(cells) == 12


@pytest.mark.parametrize("key", ["paths", "pair", "stepper"])
def test_a_time_axis_starts_at_t0(key):
    problem = base_case(g="x^4", steps=4, dt=0.5, t0=1990)
    _, drawing = drawn(key, Settings(problem=problem, methods=["slm"], samples=30))
    times = np.concatenate([np.ravel(shape.x) for shape in drawing.shapes if isinstance(shape, Line)])
    assert drawing.x_range[0] == np.nanmin(times) == 1990 and np.nanmax(times) == pytest.approx(1992, abs=0.11)
    assert "t₀\u00a0=\u00a01,990" in drawing.caption and {row["t"] for row in drawing.rows()} >= {1990, 1992}


def test_the_triangle_plot_can_show_an_uncertain_start():
    problem = base_case(drift="0", g="0", x0=3, x0_sd=2, steps=4, t0=5)
    _, drawing = drawn("triangle", Settings(problem=problem, methods=["lm"], eps=0.25, time=0, samples=4000))
    x, density = np.transpose(
        [(row["x"], row["density"]) for row in drawing.rows() if row["x_name"] == "x(t)" and "density" in row]
    )
    assert "t = 5 " in drawing.caption and "sd of x₀\u00a0=\u00a02" in drawing.caption
    assert [np.average(x, weights=density), np.cov(x, aweights=density)] == pytest.approx([3, 1], abs=0.1)


@pytest.mark.parametrize(("component", "limit"), [(0, 0.5 * 71 + 0.0025 * 71 * 79), (1, 0.0025 * 71 * 79 + 0.3 * 79)])
def test_the_step_s_variance_tends_to_that_of_the_noise_at_the_start(component, limit):
    problem = sc.preset("predator-prey").replace(steps=20, dt=0.05)
    _, drawing = drawn("continuum-sigma", Settings(problem=problem, component=component))
    assert drawing.shapes[-1].y == pytest.approx([limit] * 2)
    assert list(drawing.rows())[-1]["step_covariance"] == pytest.approx(limit, rel=0.05)


def test_the_table_has_the_exact_evidence_of_a_linear_model_with_noise_on_one_component():
    problem = sc.Problem(["p", "0"], "(q - 1)^2/2", [0, 0], 1, 3, ["q", "p"], sigma=[0, 1])
    _, table = drawn("table", Settings(problem=problem, methods=["lm"], eps=1, samples=5))
    # q ends at 2ξ₁ + ξ₂, of variance 5.
    assert float(table.lines[-1].cells[2].text.replace("−", "-")) == pytest.approx(-np.log(6) / 2 - 1 / 12, abs=1e-9)


LORENZ = sc.preset("lorenz-96")
CHANGES = {
    "N = 41": {"steps": 41},
    "Δt = 0.0250001": {"dt": 0.0250001},
    "σ = 2": {"sigma": 2},
    "σ = (1, 1, 0, …)": {"sigma": [1, 1, 0, 1, 1, 1, 1, 1]},
    "σ = 1 + x1^2": {"sigma": "1 + x1^2"},
    "t₀ = 3": {"t0": 3},
    "sd of x₀ = (0.1": {"x0_sd": 0.1},
    "V = x1": {"definitions": {"V": "x1"}},
    "scheme = euler": {"scheme": "euler"},
    "entry 8: 7.9901": {"x0": [*LORENZ.x0[:7], 7.9901]},
    "r = 1.0000001": {"parameters": {**LORENZ.parameters, "r": 1.0000001}},
    "seventh = 1": {"parameters": {**LORENZ.parameters, "seventh": 1}},
    "(x7 - y7)^4": {"g": LORENZ.g.replace("y7)^2", "y7)^4")},
    "entry 6: -x6": {"drift": [*LORENZ.drift[:5], "-x6", *LORENZ.drift[6:]]},
}


@pytest.mark.parametrize("named", CHANGES)
def test_a_caption_names_whatever_differs_from_the_pinned_result(named):
    first, second = (Settings(preset="lorenz-96", problem=each) for each in (LORENZ, LORENZ.replace(**CHANGES[named])))
    assert named in Scene(second, {}, Scene(first, {})).caption().replace("\u00a0", " ")
    assert named in Scene(first, {}, Scene(second, {})).pinned_differences().replace("\u00a0", " ")
    assert Scene(second, {}, Scene(first, {})).pinned_differences() != "the same settings"
    assert Scene(first, {}).caption() != Scene(second, {}).caption()


def test_a_pin_names_another_seed_and_noise_level_and_nothing_that_is_the_same():
    assert Scene(Settings(), {}, Scene(Settings(), {})).pinned_differences() == "the same settings"
    assert (
        Scene(Settings(), {}, Scene(Settings(seed=2, eps=0.5), {})).pinned_differences() == "ε\u00a0=\u00a00.5, seed 2"
    )


# Full protanopia, deuteranopia and tritanopia on linear RGB, from Machado, Oliveira and Fernandes (2009).
SIGHTS = [
    np.eye(3),
    [[0.152286, 1.052583, -0.204868], [0.114503, 0.786281, 0.099216], [-0.003882, -0.048116, 1.051998]],
    [[0.367322, 0.860646, -0.227968], [0.280085, 0.672501, 0.047413], [-0.011820, 0.042940, 0.968881]],
    [[1.255528, -0.076749, -0.178779], [-0.078411, 0.930809, 0.147602], [0.004733, 0.691367, 0.303900]],
]


def as_seen(color):
    """CIE L*a*b* for each kind of sight."""
    rgb = np.array(list(bytes.fromhex(color[1:]))) / 255
    seen = (np.array(SIGHTS) @ np.where(rgb < 0.04045, rgb / 12.92, ((rgb + 0.055) / 1.055) ** 2.4)).clip(0, 1)
    xyz = seen @ np.transpose([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]])
    x, y, z = np.cbrt(xyz / [0.9505, 1, 1.089]).T
    return np.column_stack([116 * y - 16, 500 * (x - y), 200 * (y - z)])


def test_methods_differ_in_marker_and_to_colour_blind_eyes_in_colour():
    every = {extended(name, mixture, corrected) for name in METHODS for mixture in (0, 1) for corrected in (0, 1)}
    assert len({style_of(method).marker for method in every}) == len(every) == 13
    together = {style_of(form).color for name in METHODS for form in (Method(name), extended(name, True, True))}
    assert len(together) == 9
    assert min(np.linalg.norm(as_seen(a) - as_seen(b), axis=1).min() for a, b in combinations(together, 2)) > 12


@pytest.mark.parametrize(
    ("name", "value", "changes"),
    [
        ("components 1", 7, {"components": [0, 7, 2]}),
        ("components 0", 2, {"components": [2, 1, 0]}),
        ("components 3", 5, {"components": [0, 1, 2, 5]}),
        ("components 1", 8, {"components": [0, 2]}),
        ("time", 10, {"time": 0.25}),
        ("time", 41, {}),
        ("component", "1", {}),
        ("samples", 5, {}),
    ],
)
def test_a_plot_s_control_changes_only_the_view_and_only_within_its_range(name, value, changes):
    assert changes_for(Settings(problem=LORENZ), name, value) == changes


def test_no_card_is_left_alone_in_half_a_row():
    assert wide_ones(["a", "b", "c", "table", "d", "e", "f"]) == {"c", "table", "f"}


@pytest.mark.parametrize("text", ["=1+1", "+1", "-x", "@a", "\t=1"])
def test_text_stays_text_in_csv(text):
    assert csv_text([{"title": text, "value": -1.5}]).splitlines()[1] == f"'{text},-1.5"


def test_text_stays_text_in_html():
    assert r"\lambda\,x" in equations_html(base_case(drift="lambda x", parameters={"lambda": 1}))


@pytest.mark.parametrize(
    ("value", "text"),
    [(0.25, "0.25"), (1234.5, "1,230"), (-3.14e-8, "−3.14×10⁻⁸"), (1e-6, "10⁻⁶"), (0.0, "0"), (np.nan, "–")],
)
def test_numbers_are_short(value, text):
    assert short(value) == text


def test_a_value_has_the_digits_of_its_error():
    assert with_error(-4512836.77512, 0.0123) == "−4512836.775 ± 0.012"
