"""DLM from starts ever closer to zero: Q, and the mean number of zero crossings, against ε."""

from collections.abc import Iterator

from sampler_core import Diagnostics
from sampler_core._internals import extended

from ..engine.jobs import Crossings
from ..state.settings import Settings
from ..text.csv_text import Row
from ..text.formatting import short
from .drawing import Drawing, Key, Line, Mark, Plot, decades, log_padded, padded
from .q import UNRELIABLE, plotted_q, q_shapes
from .scene import Scene
from .styles import SEQUENCE, Style, style_of


def _jobs(settings: Settings) -> list[Crossings]:
    """The first component of x0, and a tenth of it four times over."""
    first, *rest = settings.problem.x0
    method = extended("dlm", settings.mixture, settings.corrected)
    starts = dict.fromkeys(float(f"{first / 10**i:.12g}") for i in range(len(SEQUENCE)))
    problems = [settings.problem.replace(x0=[start, *rest]) for start in starts]
    return [
        Crossings(problem, (method,), settings.eps_levels(), settings.samples, settings.seed) for problem in problems
    ]


def draw(scene: Scene, crossings: bool) -> Drawing | None:
    jobs, levels = _jobs(scene.settings), scene.settings.eps_levels()
    arrived: dict[Crossings, list[tuple[Diagnostics, float]]] = {
        job: scene.results[job] for job in jobs if scene.results.get(job)
    }
    if not arrived:
        return None
    method, points = jobs[0].methods[0], [pair for pairs in arrived.values() for pair in pairs]
    caption = scene.caption(
        method.label + ", unweighted" * crossings, samples=[point.samples for point, _ in points], omit=("x0", "eps")
    )
    drawing = Drawing(
        caption, "noise level ε", "mean zero crossings of a path" if crossings else "Q", log_padded(levels)
    )
    drawing.y_range = (
        padded([0, 1, *(mean for _, mean in points)]) if crossings else decades(plotted_q(point) for point, _ in points)
    )
    for job, pairs in arrived.items():
        style, name = Style(SEQUENCE[jobs.index(job)], style_of(method).marker), f"x₀ = {short(job.problem.x0[0])}"
        if crossings:
            drawing.shapes.append(Line(levels, [mean for _, mean in pairs], style.color, 1.5))
            drawing.shapes += [
                Mark(eps, mean, *style[:2], tip=f"{name}: {short(mean)}")
                for eps, (_, mean) in zip(levels, pairs, strict=True)
            ]
        else:
            drawing.shapes += q_shapes(levels, [point for point, _ in pairs], style, name)
        drawing.legend.append(Key(name, *style))
    if not crossings and not all(point.q_reliable for point, _ in points):
        drawing.legend.append(UNRELIABLE)

    def rows() -> Iterator[Row]:
        for job, pairs in arrived.items():
            for eps, (point, mean) in zip(levels, pairs, strict=True):
                yield {"x0": job.problem.x0[0], "eps": eps, "mean_crossings": mean, **point.as_row()}

    drawing.rows = rows
    return drawing


Q = Plot("Q against ε, for each start", _jobs, lambda scene: draw(scene, False), log_x=True, log_y=True, height=270)
CROSSINGS = Plot("Zero crossings against ε", _jobs, lambda scene: draw(scene, True), log_x=True, height=270)
