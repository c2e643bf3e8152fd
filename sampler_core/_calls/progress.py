"""The bar that ``progress=True`` shows: a widget in a notebook that has them, and else a line on standard error."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from typing import Any

from .._base import checks


class Bar:
    """Called with the amount of work that was just done. Without a meter it does nothing."""

    def __init__(self, meter: Any = None) -> None:
        self._meter = meter

    def __call__(self, amount: int = 1, note: str = "") -> None:
        if self._meter is None:
            return
        if note:
            self._meter.set_postfix_str(note, refresh=False)
        self._meter.update(amount)


@contextmanager
def progress_bar(progress: object, label: str, total: int | None, unit: str) -> Iterator[Bar]:
    """``progress`` is the caller's own argument, and is checked here. Without a ``total``, the bar only counts."""
    if not checks.switch("progress", progress):
        yield Bar()
        return
    if find_spec("ipywidgets"):
        from tqdm.auto import tqdm
    else:  # in a notebook, tqdm.auto would first warn that they are missing
        from tqdm import tqdm
    with tqdm(desc=label, total=total, unit=f" {unit}", dynamic_ncols=True) as meter:
        yield Bar(meter)
