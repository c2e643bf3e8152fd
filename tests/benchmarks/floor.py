"""The least that a Panel page of the dashboard's size can cost: 15 stock widgets beside 4 figures of 8 curves.

It computes nothing. ``page.py`` serves it, and states the dashboard's loading times as multiples of its own.
"""

import numpy as np
import panel as pn
from bokeh.plotting import figure

kinds = {pn.widgets.TextInput: 5, pn.widgets.Select: 3, pn.widgets.FloatSlider: 7}
controls = pn.Column()
for kind, count in kinds.items():
    for _ in range(count):
        options = {"options": ["one", "two"]} if kind is pn.widgets.Select else {}
        controls.append(kind(label=f"Control {len(controls) + 1}", **options))

steps, rows = np.arange(50), pn.Column(pn.Row(), pn.Row())
for index in range(4):
    chart = figure(width=450, height=300)
    for curve in range(8):
        chart.line(steps, np.sin(steps * (index + 1) + curve))
    rows[index // 2].append(chart)

pn.Row(controls, rows).servable()
