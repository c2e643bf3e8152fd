"""The settings and results that the plots draw from, and the jobs that most of them share."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from sampler_core import Diagnostics, OptimalPath, Run, preset
from sampler_core._internals import Landscape, Method, families

from ..engine.jobs import Once, Runs, Sweeps
from ..engine.pool import Job
from ..state.settings import Settings
from ..text.formatting import short


def run_jobs(settings: Settings) -> list[Job]:
    wanted = [method for method in settings.active_methods() if method not in settings.opened_runs()]
    return [
        Runs(settings.problem, family, (settings.eps,), settings.samples, settings.seed) for family in families(wanted)
    ]


def sweep_jobs(settings: Settings) -> list[Sweeps]:
    levels, methods = settings.eps_levels(), settings.active_methods()
    return [Sweeps(settings.problem, family, levels, settings.samples, settings.seed) for family in families(methods)]


def _minima(landscape: Landscape) -> list[OptimalPath]:
    return [mode.optimum for mode in landscape.modes]


def minima_job(settings: Settings) -> Job:
    return Once(_minima, settings.problem)


def _title(settings: Settings) -> str:
    """A preset's title would mislead once its equations have been changed."""
    problem, original = settings.problem, preset(settings.preset)
    edited = problem.title == original.title and (problem.drift, problem.g) != (original.drift, original.g)
    return problem.title + " (edited)" * edited


class Curve(NamedTuple):
    eps: tuple[float, ...]
    points: list[Diagnostics]
    slope: float


@dataclass(frozen=True)
class Scene:
    settings: Settings  # a copy, which later changes do not reach
    results: Mapping[Job, Any]
    pinned: "Scene | None" = None

    def runs(self) -> dict[Method, Run]:
        arrived = self.settings.opened_runs()
        for job in run_jobs(self.settings):
            arrived |= self.results.get(job) or {}
        return {method: arrived[method] for method in self.settings.active_methods() if method in arrived}

    def curves(self) -> dict[Method, Curve]:
        arrived = {
            method: Curve(job.eps, sweep.diagnostics[method.name], sweep.slopes[method.name])
            for job in sweep_jobs(self.settings)
            if (sweep := self.results.get(job))
            for method in job.methods
        }
        return {method: arrived[method] for method in self.settings.active_methods() if method in arrived}

    def minima(self) -> list[OptimalPath]:
        return self.results.get(minima_job(self.settings)) or []

    def caption(self, *details: str, samples: Iterable[int] = (), omit: tuple[str, ...] = ()) -> str:
        """What is shown: the problem and its numbers, then the plot's own details and sample count."""
        settings, problem, counts = self.settings, self.settings.problem, sorted(samples)
        start = ", ".join(map(short, problem.x0[:3])) + ", …" * (problem.dimension > 3)
        numbers = {
            "x0": f"x₀ = {start}" if problem.dimension == 1 else f"x₀ = ({start})",
            **{f"{name} ": f"{name} = {short(value)}" for name, value in list(problem.parameters.items())[:6]},
            "dt": f"Δt = {short(problem.dt)}",
            "eps": f"ε = {short(settings.eps)}",
        }
        shown = ", ".join(text.replace(" = ", "\u00a0=\u00a0") for key, text in numbers.items() if key not in omit)
        count = "–".join(f"{n:,}" for n in dict.fromkeys(counts[:1] + counts[-1:]))
        drawn = [f"{count} sample{'s' * (count != '1')}, seed {settings.seed}"] if counts else []
        return " · ".join(filter(None, [_title(settings), shown, *details, *drawn]))
