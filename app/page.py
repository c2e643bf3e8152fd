"""Put one visitor's page together."""

from urllib.parse import urlsplit

import panel as pn
import panel_material_ui as pmui

from .links import from_query
from .session import Session
from .settings import Settings
from .views.files import Files
from .views.sidebar import sidebar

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


def open_page() -> pmui.Page:
    pn.extension("mathjax")
    document = pn.state.curdoc
    # The raw query, since Panel's parsed one has already turned each + into a space.
    request = getattr(document.session_context, "request", None)
    values, notices = from_query(urlsplit(getattr(request, "uri", "") or "").query)
    settings = Settings(**values)
    session = Session(document, settings, notices)
    page = pmui.Page(
        title="sde-samplers",
        sidebar=[sidebar(settings, lambda: Files(settings, session.runs, session.tell))],
        main=[session.board],
        sidebar_width=310,
        busy_indicator=None,
        theme_config=_THEME,
        sx=_SLIM_HEADER,
    )
    session.set_dark(page.dark_theme)
    page.param.watch(lambda event: session.set_dark(event.new), "dark_theme")
    return page
