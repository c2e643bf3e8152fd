"""Each lesson opens with one click, and its claim holds on the data that the page computed."""

import numpy as np
import pytest
from playwright.sync_api import expect

from sampler_app.state.lessons import LESSONS


@pytest.fixture
def lesson(visit):
    def lesson(name):
        tab = visit().wait()
        tab.page.get_by_role("button", name=LESSONS[name].label).click()
        expect(tab.page.locator(".lesson svg").first).to_be_visible()
        expect(tab.page.locator(".lesson")).to_contain_text("Look for")
        for key in LESSONS[name].plots:
            expect(tab.card(key)).to_have_attribute("data-stale", "")
        return tab.wait()

    return lesson


def column(rows, name):
    return np.array([row[name] for row in rows])


def q_at(tab, method, eps, key="q"):
    return tab.data(key, method=method, eps=eps)[0]["q"]


def left_mass(rows):
    return sum(row["density"] * (row["right"] - row["left"]) for row in rows if row["right"] < 0)


def test_direct_sampling_collapses(lesson):
    tab = lesson("why")
    assert q_at(tab, "Direct", 10) < 1 and q_at(tab, "Direct", 0.01) > 5000 and q_at(tab, "DLM", 0.01) < 0.05
    expect(tab.page.locator(".warning")).to_contain_text("One sample holds all the weight")


def test_symmetrization_cancels_the_leading_error(lesson):
    tab = lesson("symmetrization")
    plus, minus = (tab.data("pair", index=index) for index in (0, 1))
    assert column(plus, "value") == pytest.approx(-column(minus, "value"))
    errors = np.array([plus[0]["weight"], minus[0]["weight"]]) - 1
    assert errors.prod() < 0 and abs(errors.mean()) < 0.1 * abs(errors).min()
    assert [tab.data("q", method=method)[0]["slope"] for method in ("LM", "SLM")] == pytest.approx([1, 2], abs=0.1)


def test_lm_misses_a_mode_behind_a_small_q(lesson):
    tab = lesson("two-modes")
    assert left_mass(tab.data("histogram-below", method="LM")) == 0
    assert left_mass(tab.data("histogram-above", method="DLM")) == pytest.approx(0.45, abs=0.03)
    expect(tab.page.locator(".report tbody tr").first).to_contain_text("0.0018")
    expect(tab.page.locator(".warning")).to_contain_text("LM: A mode is missed: about 45%")


def test_the_plan_changes_mode_at_the_tie(lesson):
    tab = lesson("step-by-step")
    walk = tab.data("stepper", curve="sample")
    assert (np.sign(column(walk, "planned_end")) == np.sign(column(walk, "value"))).all()
    assert np.count_nonzero(np.diff(column(walk, "planned_end") > 0)) >= 2
    assert column(tab.data("stepper", curve="tie"), "value") == pytest.approx(np.zeros(20), abs=1e-3)
    for button, text in [("Next", "step 6 of"), ("First", "step 0 of"), ("Play", "step 100 of")]:
        tab.page.get_by_role("button", name=button).click()
        expect(tab.card("stepper")).to_contain_text(text)


def test_q_leaves_its_line_when_crossings_begin(lesson):
    rows = lesson("langevin").data("starts-crossings")
    assert {row["x0"] for row in rows} == {1e-1, 1e-2, 1e-3, 1e-4, 1e-5}
    assert all(0.04 < row["q"] / row["eps"] < 0.09 for row in rows if row["mean_crossings"] == 0)
    assert all(row["q"] > 0.2 for row in rows if row["mean_crossings"] > 0.5)
    onsets = [
        min(row["eps"] for row in rows if row["x0"] == x0 and row["mean_crossings"]) for x0 in (1e-1, 1e-2, 1e-3, 1e-5)
    ]
    assert onsets == sorted(onsets, reverse=True) and onsets[0] >= 100 * onsets[-1]


def test_one_optimal_path_reverses_and_a_click_moves_the_observation(lesson):
    tab = lesson("attractor")
    assert tab.data("attractor", curve="optimal, this case")[-1]["horizontal"] == pytest.approx(-1.13883, abs=1e-5)
    assert column(tab.data("attractor", curve="optimal, the other case"), "horizontal").min() > 0
    heading = tab.card("attractor").bounding_box()
    tab.page.mouse.click(heading["x"] + 0.8 * heading["width"], heading["y"] + heading["height"] + 150)
    expect(tab.card("attractor")).not_to_contain_text("y2 = −1.05")
    observed = tab.wait().data("attractor", curve="observation, this case")[0]["horizontal"]
    assert observed > 1 and tab.data("attractor", curve="optimal, this case")[-1]["horizontal"] == pytest.approx(
        observed, abs=0.4
    )


def test_lm_breaks_down_sooner_in_the_reversal(lesson):
    tab = lesson("gissinger")
    assert q_at(tab, "LM", 1e-5) > 0.2 and q_at(tab, "DLM", 1e-3) < 0.05 and q_at(tab, "LM", 1e-5, "q-other") < 0.1

    def skewness(key, method):
        rows = tab.data(key, method=method, x_name="x1", y_name="")
        x, weights = column(rows, "x"), column(rows, "density")
        offsets = x - np.average(x, weights=weights)
        return abs(np.average(offsets**3, weights=weights) / np.average(offsets**2, weights=weights) ** 1.5)

    assert skewness("triangle", "DLM") > 1 > skewness("triangle-other", "DLM") and skewness("triangle", "LM") < 0.3


def test_dlm_has_a_continuous_time_limit(lesson):
    tab = lesson("continuum")
    assert column(tab.data("continuum-q", method="DLM"), "q_over_eps")[-3:] == pytest.approx([1 / 96] * 3, rel=0.06)
    rows = tab.data("continuum-sigma")
    assert column(rows, "step_covariance") == pytest.approx(1 - column(rows, "dt") / 2)


def test_the_mixture_gains_between_one_mode_and_overlapping_ones(lesson):
    tab = lesson("mixture")
    assert (
        q_at(tab, "DLM", 0.1) > 1 and q_at(tab, "DLM + mixture", 0.1) < 2e-3 and q_at(tab, "DLM + mixture", 10) > 0.03
    )
    assert q_at(tab, "DLM + mixture", 1e-4) == pytest.approx(q_at(tab, "DLM", 1e-4), rel=1e-3)
    assert left_mass(tab.data("histogram", method="LM + mixture")) == pytest.approx(0.45, abs=0.03)


def test_the_correction_gains_at_small_noise_only(lesson):
    tab = lesson("corrected")
    gains = [q_at(tab, "DLM", eps) / q_at(tab, "DLM + corrected", eps) for eps in (1e-5, 1e-2)]
    assert gains[0] > 100 and 1 < gains[1] < 5


@pytest.mark.parametrize("name", ["", "gissinger", "step-by-step"])
def test_nothing_is_wider_than_a_phone(visit, name):
    tab = visit(f"samples=100&theme=dark{f'&lesson={name}' * bool(name)}", width=375, height=700).wait()
    expect(tab.page.locator(".sidebar")).to_be_hidden()
    for heading in tab.page.locator(".heading[data-plot]").all():
        tab.card(heading.get_attribute("data-plot"))
    assert tab.page.locator(".main-scroll").evaluate("area => area.scrollWidth <= area.clientWidth")
