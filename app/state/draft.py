"""What has been typed into the editor but does not yet make a problem.

A model is written a field at a time, so most drafts are unfinished and not wrong. A fault in a field that
the visitor has not reached is the next step, and a name that nothing declares is the offer of a slider.
"""

import re
from typing import NamedTuple

from sampler_core import Problem, ProblemError
from sampler_core._internals import PRESETS

from . import fields
from .settings import Settings

OWN_TITLE = "My model"
_MOST_OFFERS = 12


class Review(NamedTuple):
    field: str = ""  # where the message belongs
    message: str = ""
    is_next_step: bool = False
    unknown: tuple[str, ...] = ()  # names that could be parameters
    unknown_in: str = ""  # the field with the first of them


class Draft:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self.typed: dict[str, str] = {}
        self.base = ""  # the equations that it began from. It rests while others are shown

    def pending(self) -> dict[str, str]:
        return self.typed if self.base == _equations(self._settings.problem) else {}

    def texts(self) -> dict[str, str]:
        return fields.to_text(self._settings.problem) | self.pending()

    def edit(self, name: str, text: str) -> None:
        current = fields.to_text(self._settings.problem)
        self.typed = {key: value for key, value in (self.pending() | {name: text}).items() if value != current[key]}
        self.base = _equations(self._settings.problem)
        try:
            problem = fields.edited(self._settings.problem, self.typed)
        except ProblemError:
            return
        if "drift" in self.typed and problem.title == PRESETS[self._settings.preset].problem.title:
            problem = problem.replace(title=OWN_TITLE)  # the preset's title would no longer be true
        self.discard()
        self._settings.problem = problem

    def declare(self) -> None:
        """Make each unknown name a parameter."""
        self.edit("parameters", self._with_parameters(self.review().unknown))

    def discard(self) -> None:
        self.typed = {}

    def review(self) -> Review:
        typed, unknown, where = self.pending(), list[str](), ""
        while typed:
            try:
                fields.edited(self._settings.problem, typed | {"parameters": self._with_parameters(tuple(unknown))})
                break
            except ProblemError as error:
                name = self._offer(error)
                if not name or name in unknown or len(unknown) == _MOST_OFFERS:
                    return self._verdict(error)._replace(unknown=tuple(unknown), unknown_in=where)
                unknown.append(name)
                where = where or fields.field_of(error)
        return Review(unknown=tuple(unknown), unknown_in=where)

    def _with_parameters(self, names: tuple[str, ...]) -> str:
        return ", ".join(filter(None, [self.texts()["parameters"].strip(), *(f"{name} = 1" for name in names)]))

    def _offer(self, error: ProblemError) -> str:
        """The undeclared name, unless it is in a field not reached yet or looks like a misspelt function."""
        name, text = _undeclared(error), self.pending().get(fields.field_of(error))
        return "" if not name or text is None or (len(name) > 2 and f"{name}(" in text) else name

    def _verdict(self, error: ProblemError) -> Review:
        typed, culprit = self.pending(), fields.field_of(error)
        if culprit == "variables" and "drift" not in typed and "but the drift has" in error.cause:
            return Review("drift", "Next: write one line for each variable.", True)
        if culprit not in fields.FIELDS or fields.FIELDS[culprit].group != "editor":
            return Review(next(reversed(typed)), str(error))
        if culprit in typed:
            return Review(culprit, str(error))
        if name := _undeclared(error):
            return Review(culprit, f"Next: rewrite this. It uses {name}, which is no longer declared.", True)
        return Review(culprit, f"Next: this {error.cause}" if error.cause.startswith("has") else f"Next: {error}", True)


def _undeclared(error: ProblemError) -> str:
    match = re.match(r"'(\w+)' is not declared", error.cause)
    return match[1] if match else ""


def _equations(problem: Problem) -> str:
    return repr((problem.variables, problem.drift))
