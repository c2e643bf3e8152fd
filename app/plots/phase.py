"""Sample paths in the plane of two components, where routes that share their ends can be told apart."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from ..state.settings import Settings
from ..text.csv_text import Row
from . import paths
from .drawing import INK, TWO_DASHES, Drawing, Key, Line, Mark, padded, pieces, xy
from .scene import Scene, chosen_components
from .styles import key_of, style_of


def plane_of(settings: Settings) -> list[int]:
    """The first two of the chosen components."""
    return list(dict.fromkeys([*chosen_components(settings), 0, 1]))[:2]


def plane_rows(curves: Mapping[str, np.ndarray]) -> Iterator[Row]:
    for name, curve in curves.items():
        for index, path in enumerate(curve):
            yield from ({"curve": name, "index": index, "horizontal": x, "vertical": y} for x, y in path[:, -2:])


def draw(scene: Scene) -> Drawing | None:
    settings, problem = scene.settings, scene.settings.problem
    if problem.dimension == 1:
        return paths.draw(scene)
    plane = plane_of(settings)
    samples = paths.some_paths(scene, plane)
    if not samples:
        return None
    optimal = paths.optimal_paths(scene, plane, samples.values())
    curves = {method.label: values for method, values in samples.items()} | {"optimal": optimal}
    every = np.concatenate(list(curves.values()))
    spans = [padded(np.append(every[..., k], problem.x0[i])) for k, i in enumerate(plane)]
    drawing = Drawing(
        paths.caption(scene), problem.variables[plane[0]], problem.variables[plane[1]], spans[0], spans[1]
    )
    for method, values in samples.items():
        line = Line(*pieces(values[..., 0], values[..., 1]), style_of(method).color, 1, alpha=0.6, tip=method.label)
        drawing.add([line], key_of(method))
    for path, label, dash in zip(optimal, paths.MINIMA, TWO_DASHES, strict=False):
        drawing.add([Line(*xy(path), INK, 2, dash, tip=label)], Key(label, INK, dash=dash))
    x, y = (problem.x0[i] for i in plane)
    drawing.add([Mark(x, y, INK, hollow=True)], Key("x₀", INK, "circle", None, hollow=True))
    drawing.rows = lambda: plane_rows(curves)
    return drawing


PLOT = replace(paths.PLOT, title="Routes", draw=draw, controls=("plane",))
