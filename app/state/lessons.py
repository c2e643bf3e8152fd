"""The lessons. Each is one record here and one text in ``assets/lessons``, under the same name."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from .settings import NO_SMOOTHER, default_values, preset_values


@dataclass(frozen=True)
class Lesson:
    name: str
    label: str  # on its button
    preset: str
    plots: tuple[str, ...]  # keys of ``plots.PLOTS``
    settings: Mapping[str, Any] = field(default_factory=dict)
    keeps: tuple[str, ...] = ()  # the settings that its claim needs, whatever the model
    chapter: str = ""  # under which its button is folded

    def values(self) -> dict[str, Any]:
        """Every setting, as the lesson starts."""
        return default_values(self.preset) | {"lesson": self.name, **self.settings}


_ALL = (
    Lesson(
        "why",
        "Why",
        "double-well",
        ("q", "paths", "table", "weights"),
        {"methods": ["direct", "dlm"], "eps": 0.2, "eps_range": (0.01, 10.0), "samples": 6000},
    ),
    Lesson(
        "symmetrization",
        "Mirroring",
        "brownian-unimodal",
        ("pair", "q", "pair-weights", "table"),
        {"methods": ["lm", "slm"], "samples": 12_000, "sample": 10},
    ),
    Lesson(
        "two-modes",
        "Two modes",
        "brownian-bimodal",
        ("histogram-below", "histogram-above", "table", "paths"),
        {"methods": ["lm", "dlm"], "samples": 12_000},
    ),
    Lesson(
        "step-by-step",
        "Step by step",
        "brownian-bimodal",
        ("stepper", "table"),
        {"methods": ["dlm"], "sample": 3, "step": 5},
    ),
    Lesson(
        "langevin",
        "Langevin",
        "langevin-bimodal",
        ("starts-q", "starts-crossings", "paths", "table"),
        {"methods": ["dlm"], "eps": 0.1, "eps_range": (1e-8, 0.1), "samples": 600},
    ),
    Lesson(
        "attractor",
        "Attractor",
        "gissinger-reversal",
        ("attractor", "table"),
        {"methods": ["dlm"], "eps": 1e-3, "samples": 200},
    ),
    Lesson(
        "gissinger",
        "Triangles",
        "gissinger-reversal",
        ("triangle", "triangle-other", "q", "q-other", "table"),
        {"weighted": False},
    ),
    Lesson(
        "continuum",
        "Δt → 0",
        "brownian-unimodal",
        ("continuum-q", "continuum-sigma", "table"),
        {"methods": ["lm", "dlm"], "eps": 1e-4, "samples": 12_000},
        keeps=("eps",),
    ),
    Lesson(
        "mixture",
        "Mixture",
        "brownian-bimodal",
        ("q", "routes", "histogram", "weights", "table"),
        {"methods": ["lm", "dlm"], "mixture": True, "eps_range": (1e-4, 10.0), "samples": 6000},
    ),
    Lesson(
        "corrected",
        "Corrected",
        "gissinger-same-lobe",
        ("q", "weights", "table"),
        {"methods": ["dlm"], "corrected": True, "eps": 1e-4, "eps_range": (1e-6, 1e-2), "samples": 600},
    ),
    Lesson(
        "inertia",
        "Inertia",
        "kramers",
        ("paths-first", "paths-second", "q", "table"),
        {"methods": ["dlm", "sdlm"], "samples": 600},
    ),
    Lesson(
        "rare-events",
        "Rare events",
        "schorlepp",
        ("probability", "routes", "table", "q"),
        {"methods": ["direct", "sdlm"], "eps_range": (0.02, 5.0)},
    ),
    Lesson(
        "filter",
        "Filters",
        "lorenz-63-data",
        ("ess", "filter", "table", "smoother"),
        {"methods": ["direct", "dlm"], "samples": 100},
    ),
    Lesson(
        "reversal",
        "A reversal",
        "gissinger-data",
        ("filter", "filter-hidden", "table", "ess"),
        {"methods": ["dlm", "enkf"], "samples": 1000, "smoother": NO_SMOOTHER},
    ),
)
_CHAPTERS = {"why": "The samplers", "langevin": "The paper's examples", "mixture": "Beyond the paper", "filter": "Data"}


def _in_chapters() -> Iterator[Lesson]:
    """Each chapter is named with its first lesson."""
    chapter = ""
    for lesson in _ALL:
        chapter = _CHAPTERS.get(lesson.name, chapter)
        yield replace(lesson, chapter=chapter)


LESSONS = {lesson.name: lesson for lesson in _in_chapters()}


def preset_in(lesson: str, preset: str) -> dict[str, Any]:
    """The settings that change when a preset is chosen while a lesson, or none, is open."""
    kept = {name: LESSONS[lesson].settings[name] for name in LESSONS[lesson].keeps} if lesson else {}
    return preset_values(preset) | kept
