"""Draw a Drawing's lines and marks with HoloViews, for plots that answer a click."""

from collections.abc import Callable

import holoviews as hv
import holoviews.plotting.bokeh
import panel as pn

from ..plots.drawing import Drawing, Line, Mark, Plot
from .canvas import columns


class ClickableCanvas:
    def __init__(self, plot: Plot, on_click: Callable[[float, float], None]) -> None:
        # Streams belong to one page: a shared one would keep closed pages alive.
        self._pipe = hv.streams.Pipe(data=(Drawing(""), False))
        self._height = plot.height
        tap = hv.streams.Tap()
        tap.add_subscriber(lambda x, y: None if None in (x, y) else on_click(x, y))  # None is outside the axes
        picture = hv.DynamicMap(lambda data, x, y: self._overlay(data), streams=[self._pipe, tap])
        self.pane = pn.pane.HoloViews(
            picture, backend="bokeh", sizing_mode="stretch_width", linked_axes=False, margin=0
        )

    def show(self, drawing: Drawing, dark: bool) -> None:
        self._pipe.send((drawing, dark))

    def _overlay(self, data: tuple[Drawing, bool]) -> hv.Overlay:
        drawing = data[0]
        tables = columns(*data)
        lines = [dict(zip(tables[Line], row, strict=True)) for row in zip(*tables[Line].values(), strict=True)]
        style = {"color": "color", "alpha": "alpha", "framewise": True, "backend": "bokeh"}
        paths = hv.Contours(lines, ["x", "y"], ["color", "width", "alpha", "dash"]).opts(
            line_width="width", line_dash="dash", **style
        )
        marks = hv.Points(tables[Mark], ["x", "y"], ["color", "marker", "size", "alpha"]).opts(
            marker="marker", size="size", line_width=3, **style
        )
        return (paths * marks).opts(
            xlabel=drawing.x_label,
            ylabel=drawing.y_label,
            xlim=drawing.x_range,
            ylim=drawing.y_range,
            height=self._height,
            responsive=True,
            show_legend=False,
            toolbar=None,
            default_tools=[],
            active_tools=[],
            backend="bokeh",
        )
