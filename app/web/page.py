"""Put one visitor's page together."""

import atexit
from functools import cache
from urllib.parse import urlsplit

import panel as pn

from ..engine.pool import shared_pool
from ..views.shell import shell
from .scheduler import Scheduler
from .session import Session

_ARRIVAL = 0.6  # seconds from the request for a page until it can take its first points


@cache
def shared_scheduler() -> Scheduler:
    scheduler = Scheduler()
    scheduler.start()
    atexit.register(scheduler.close)
    return scheduler


def open_page() -> pn.Template:
    pn.extension("mathjax")
    pool, scheduler, document = shared_pool(), shared_scheduler(), pn.state.curdoc
    pool.give_way(_ARRIVAL)
    scheduler.give_way(_ARRIVAL)
    # The page mends a lost connection itself, since Bokeh cannot once the server has restarted.
    document.config.update(reconnect_session=False, notify_connection_status=False)
    # The raw query, since Panel's parsed one has already turned each + into a space.
    request = getattr(document.session_context, "request", None)
    session = Session(document, urlsplit(getattr(request, "uri", "") or "").query, pool, scheduler)
    pn.state.onload(session.start)
    return shell(bridge=session.bridge, equations=session.board.equations, gallery=session.board.gallery)
