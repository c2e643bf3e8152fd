"""Put one visitor's page together."""

from urllib.parse import urlsplit

import panel as pn
import panel_material_ui as pmui
from panel.util import edit_readonly

from ..engine.pool import shared_pool
from ..state.links import from_query
from ..state.settings import Settings
from ..views import sidebar
from ..views.files import Files
from .clock import ARRIVAL, Clock
from .session import Session

_THEME = {
    "light": {
        "palette": {"primary": {"main": "#1f4e79"}},
        "typography": {"fontSize": 13, "button": {"textTransform": "none"}},
    },
    "dark": {
        "palette": {"primary": {"main": "#8fc1ee"}},
        "typography": {"fontSize": 13, "button": {"textTransform": "none"}},
    },
}
_SLIM_HEADER = {
    "& .MuiAppBar-root": {"backgroundColor": "#1f4e79", "color": "#fff", "boxShadow": "none"},
    "& .MuiToolbar-root": {"minHeight": "48px"},
}


@Clock.occupied()
def open_page() -> pmui.Page:
    pn.extension("mathjax")
    shared_pool().give_way(ARRIVAL)
    document = pn.state.curdoc
    # The raw query, since Panel's parsed one has already turned each + into a space.
    request = getattr(document.session_context, "request", None)
    values, notices = from_query(urlsplit(getattr(request, "uri", "") or "").query)
    settings = Settings(**values)
    session = Session(document, settings, notices)
    # The controls are half the cost of a page, so they follow a moment after the first plots.
    controls = pn.Column(sizing_mode="stretch_width", margin=(0, 12, 12, 12))
    session.soon(lambda: controls.extend(sidebar.problem_group(settings)))
    session.soon(lambda: controls.extend(sidebar.sampler_group(settings)))
    session.soon(
        lambda: controls.extend(sidebar.run_group(settings, lambda: Files(settings, session.runs, session.tell)))
    )
    page = pmui.Page(
        title="sde-samplers",
        sidebar=[controls],
        main=[session.board],
        sidebar_width=310,
        busy_indicator=None,
        theme_config=_THEME,
        sx=_SLIM_HEADER,
    )
    with edit_readonly(page):  # or every page would be told of each event in every other page
        page.busy = False
    session.set_dark(page.dark_theme)
    page.param.watch(lambda event: session.set_dark(event.new), "dark_theme")
    return page
