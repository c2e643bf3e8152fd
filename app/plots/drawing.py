"""What a plot of the page is: the jobs it needs, and a function from their results to a Drawing or a Table."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from sampler_core._internals.plots import PINNED, Drawing, Key

from ..engine.pool import Job
from ..state.settings import Settings
from ..text.csv_text import Row
from .scene import Scene


class Cell(NamedTuple):
    text: str
    note: str = ""
    flagged: bool = False


class TableRow(NamedTuple):
    cells: list[Cell]
    key: Key | None = None
    kind: str = ""


@dataclass
class Table:
    caption: str
    columns: Mapping[str, str]  # each heading, and what it means
    lines: list[TableRow]
    warnings: list[str]
    rows: Callable[[], Iterable[Row]]  # the data, for CSV


@dataclass(frozen=True)
class Plot:
    """``draw`` returns None until something has arrived. ``controls`` names the controls that sit with it."""

    title: str
    needs: Callable[[Settings], Sequence[Job]]
    draw: Callable[[Scene], Drawing | Table | None]
    controls: tuple[str, ...] = ()
    log_x: bool = False
    log_y: bool = False
    height: int = 290  # in pixels, on a laptop's screen; 0 for a table
    on_click: Callable[[Scene, float, float], dict[str, object]] | None = None  # gives the settings to change


def pinned_key(scene: Scene, omit: tuple[str, ...] = ()) -> Key:
    return replace(PINNED, remark=f": {scene.pinned_differences(omit)}")
