"""Prepare a process to serve the dashboard, and serve it."""

import gc
import sys
from collections.abc import Sequence
from functools import cache

import panel as pn

from .engine.pool import shared_pool
from .engine.warmup import start_warm_up
from .page import open_page


@cache
def prepare() -> None:
    start_warm_up()
    shared_pool()
    # A worker needs the GIL only for moments, but waits this long each time while a page is being built.
    sys.setswitchinterval(0.0005)
    # Bokeh collects garbage whenever a page closes. Spare it the libraries' own objects.
    gc.freeze()
    gc.set_threshold(20_000, 20, 20)


def serve(address: str, port: int, origins: Sequence[str], prefix: str, show: bool) -> None:
    prepare()
    local = [f"{host}:{port}" for host in dict.fromkeys(["localhost", "127.0.0.1", address]) if ":" not in host]
    pn.serve(
        {"app": open_page},
        address=address,
        port=port,
        websocket_origin=[*local, *origins],
        prefix=prefix,
        show=show,
        title="sde-samplers",
    )
