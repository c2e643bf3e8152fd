"""Draw a Drawing with Bokeh.

A figure has one data source for each kind of shape, so an update is four assignments whatever the
plot. That keeps a frame near a millisecond, which a class of streaming pages needs.
"""

from typing import Any

import numpy as np
import panel as pn
from bokeh import models

from ..plots.drawing import INK, Area, Drawing, Label, Line, Mark, Plot


def ink(dark: bool) -> str:
    return "#e8e8e8" if dark else "#222222"


def columns(drawing: Drawing, dark: bool) -> dict[type, dict[str, list[Any]]]:
    """For each kind of shape, its fields as columns."""
    tables: dict[type, dict[str, list[Any]]] = {
        kind: {name: [] for name in kind.__annotations__} for kind in (Area, Line, Mark, Label)
    }
    for shape in drawing.shapes:
        for name, column in tables[type(shape)].items():
            value = getattr(shape, name)
            if name in ("x", "y"):
                value = np.asarray(value, float) if isinstance(shape, Area | Line) else float(value)
            column.append(ink(dark) if name == "color" and value == INK else value)
    marks = tables[Mark]
    marks["fill_alpha"] = [
        0.0 if hollow else alpha for hollow, alpha in zip(marks.pop("hollow"), marks["alpha"], strict=True)
    ]
    return tables


class Canvas:
    def __init__(self, plot: Plot) -> None:
        self._sources = {kind: models.ColumnDataSource(data) for kind, data in columns(Drawing(""), False).items()}
        self._figure = figure = models.Plot(
            x_range=models.Range1d(0.1, 1),
            y_range=models.Range1d(0.1, 1),
            x_scale=models.LogScale() if plot.log_x else models.LinearScale(),
            y_scale=models.LogScale() if plot.log_y else models.LinearScale(),
            height=plot.height,
            sizing_mode="stretch_width",
            toolbar_location=None,
            background_fill_color=None,
            border_fill_color=None,
            outline_line_color=None,
            min_border_right=12,
        )
        self._axes = []
        for dimension, (side, log) in enumerate((("below", plot.log_x), ("left", plot.log_y))):
            ticks = {} if plot.framed else {"ticker": models.FixedTicker(ticks=[])}
            self._axes.append(axis := (models.LogAxis if log else models.LinearAxis)(**ticks))
            figure.add_layout(axis, side)
            if plot.framed:
                figure.add_layout(models.Grid(dimension=dimension, axis=axis, grid_line_color="#8c8c8c33"))
        glyphs = {
            Area: models.Patches(xs="x", ys="y", fill_color="color", fill_alpha="alpha", line_color=None),
            Line: models.MultiLine(
                xs="x", ys="y", line_color="color", line_width="width", line_alpha="alpha", line_dash={"field": "dash"}
            ),
            Mark: models.Scatter(
                x="x",
                y="y",
                marker="marker",
                size="size",
                line_color="color",
                line_width=1.5,
                fill_color="color",
                fill_alpha="fill_alpha",
            ),
            Label: models.Text(
                x="x",
                y="y",
                text="text",
                text_color="color",
                text_align={"field": "align"},
                text_baseline="middle",
                text_font_size="13px",
            ),
        }
        renderers = {
            kind: models.GlyphRenderer(data_source=self._sources[kind], glyph=glyph) for kind, glyph in glyphs.items()
        }
        figure.renderers = list(renderers.values())
        figure.add_tools(models.HoverTool(renderers=[renderers[Mark]], tooltips="@tip"))
        self.pane = pn.pane.Bokeh(figure, sizing_mode="stretch_width", margin=0)

    def show(self, drawing: Drawing, dark: bool) -> None:
        for kind, data in columns(drawing, dark).items():
            if data["x"] or len(self._sources[kind].data["x"]):
                self._sources[kind].data = data
        sides = zip(
            (self._figure.x_range, self._figure.y_range),
            (drawing.x_range, drawing.y_range),
            self._axes,
            (drawing.x_label, drawing.y_label),
            (drawing.x_ticks, drawing.y_ticks),
            strict=True,
        )
        for limits, (start, end), axis, label, ticks in sides:
            limits.update(start=float(start), end=float(end))
            axis.axis_label = label
            if ticks is not None:
                axis.ticker.ticks, axis.major_label_overrides = list(ticks), ticks
