"""The triangle plot of the chosen components, with one of the pair of methods on each side of the diagonal."""

from dataclasses import replace

from sampler_core._internals.plots import Drawing, key_of, time_text, triangle_drawing

from ..state.settings import Settings
from .clouds import axes_of, clouds_of, pinned_view, step_at
from .drawing import Plot, pinned_key
from .scene import Scene, minima_job, run_jobs


def _time(settings: Settings) -> str:
    return time_text(settings.problem, step_at(settings))


def draw(scene: Scene) -> Drawing | None:
    settings, current, earlier = scene.settings, clouds_of(scene, False), pinned_view(scene)
    if not current:
        return None
    sides = [*current.items(), *(clouds_of(earlier, True).items() if earlier else ())]
    pair, pin = settings.pair_of_methods(), pinned_key(scene)
    places = (" on both sides",) * 2 if pair[0] == pair[1] else (" below", " above")
    if earlier and _time(earlier.settings) != _time(settings):
        pin = replace(pin, remark=f"{pin.remark}, at {_time(earlier.settings)}")
    drawing = triangle_drawing(axes_of(settings), sides, dict.fromkeys(map(key_of, pair, places)), scene.minima(), pin)
    details = _time(settings), "weighted" if settings.weighted else "unweighted", drawing.caption
    drawing.caption = scene.caption(*details, samples=[len(cloud.weights) for cloud in current.values()])
    return drawing


PLOT = Plot(
    "Triangle plot",
    lambda settings: [*run_jobs(settings), minima_job(settings)],
    draw,
    ("time", "weighted", "below", "above", "components"),
)
