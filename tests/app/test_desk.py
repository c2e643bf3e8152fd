"""Nothing that a visitor made is lost, and an unfinished model is not an error."""

import pytest

import sampler_core as sc
from sampler_app.state import likelihoods
from sampler_app.state.desk import NEW, Desk
from sampler_app.state.lessons import LESSONS
from sampler_app.state.links import to_query
from sampler_app.state.settings import Settings, default_values


@pytest.fixture
def desk():
    return Desk(Settings())


def write_pendulum(desk):
    desk.choose_model(NEW)
    for name, text in [("variables", "q, p"), ("drift", "p\n-sin(q)"), ("g", "(q - 1)^2")]:
        desk.draft.edit(name, text)
    return desk.settings.problem


@pytest.mark.parametrize("name", sc.preset_names())
def test_every_presets_likelihood_comes_back_after_a_tour_of_the_others(name):
    desk = Desk(Settings(**default_values(name)))
    start, _ = desk.likelihoods()
    for kind in [*likelihoods.KINDS, start]:
        desk.choose_likelihood(kind)
    assert desk.settings.problem == sc.preset(name)


def test_a_likelihood_that_comes_back_leaves_the_drifts_parameters_as_they_are_now():
    desk = Desk(settings := Settings(**default_values("langevin-bimodal")))
    desk.choose_likelihood(likelihoods.UNIMODAL)
    settings.problem = settings.problem.replace(parameters={"alpha": 7})
    desk.choose_likelihood(likelihoods.BIMODAL)
    assert settings.problem.parameters == {**sc.preset("langevin-bimodal").parameters, "alpha": 7}


def test_explore_keeps_a_lessons_settings_if_nothing_was_set_before(desk):
    desk.open_lesson("why")
    desk.open_lesson("")
    assert (desk.settings.lesson, desk.settings.preset) == ("", "double-well")


@pytest.mark.parametrize("name", LESSONS)
def test_a_lesson_opens_with_its_model_unchanged(desk, name):
    desk.open_lesson(name)
    assert desk.models()[0] == LESSONS[name].preset


def test_a_second_new_model_does_not_replace_the_first(desk):
    pendulum = write_pendulum(desk)
    desk.choose_model(NEW)
    desk.choose_model("lorenz-63")
    choices = {label: key for key, label in desk.models()[1].items()}
    desk.choose_model(choices["My model"])
    assert desk.settings.problem == pendulum and "My model 2" in choices


def test_what_is_kept_survives_as_text(desk):
    pendulum = write_pendulum(desk)
    desk.draft.edit("g", "q +")
    desk.open_lesson("why")
    again = Desk(Settings())
    again.go(to_query(desk.settings))
    again.restore(desk.kept())
    assert again.draft.pending() == {}
    again.open_lesson("")
    assert again.settings.problem == pendulum and again.draft.texts()["g"] == "q +"


def test_a_draft_applies_none_of_its_fields_until_all_fit(desk):
    desk.draft.edit("variables", "q, p")
    desk.draft.edit("sigma", "2")
    assert desk.settings.problem == sc.preset("brownian-unimodal") and desk.draft.review().is_next_step


def test_unknown_names_of_all_typed_fields_are_offered_together(desk):
    desk.draft.edit("drift", "-k x + force")
    desk.draft.edit("g", "(x - goal)^2")
    assert desk.draft.review() == ("", "", False, ("k", "force", "goal"), "drift")
    desk.draft.declare()
    assert desk.settings.problem.parameters == {"k": 1, "force": 1, "goal": 1}


@pytest.mark.parametrize(("text", "cause"), [("sine(x)", "'sine' is not declared"), ("k x +", "position 6")])
def test_a_slip_in_a_typed_field_is_an_error(desk, text, cause):
    desk.draft.edit("drift", text)
    review = desk.draft.review()
    assert (review.field, review.is_next_step) == ("drift", False) and cause in review.message


def test_an_event_is_swept_near_its_eps_unless_the_visitor_chose_the_sweep():
    desk = Desk(settings := Settings())
    desk.choose_likelihood("Event")
    assert settings.eps_range == (0.005, 0.5)
    desk.draft.edit("g", "x^2")
    assert settings.eps_range == (1e-6, 0.1)
    settings.eps_range = (1e-3, 1)
    desk.draft.edit("g", "x > 1")
    assert settings.problem.event and settings.eps_range == (1e-3, 1)
