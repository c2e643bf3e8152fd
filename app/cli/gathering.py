"""What the commands that work for long share: a progress bar, Ctrl-C, warnings and the exit status."""

import os
from collections.abc import Callable, Generator
from contextlib import closing
from pathlib import Path
from typing import TypeVar

import typer

from sampler_core import ProblemError

from .cluster import ClusterLost
from .output import progress_bar, tell

T = TypeVar("T")
_FAILED, INTERRUPTED = 2, 130


def check_saving(path: Path | None) -> None:
    """Before the work, which would otherwise be lost."""
    if path and not (path.parent.is_dir() and os.access(path.parent, os.W_OK)):
        raise ProblemError("--save", f"{str(path.parent)!r} is not a folder that can be written to.")


def gather(
    batches: Generator[T, None, None],
    add: Callable[[T], None],
    share: Callable[[], float],
    label: str = "Sampling",
    item: str = "sample",
    done: str = "drawn",
) -> int:
    """The exit status. If Ctrl-C or the loss of the cluster comes first, what had been added by then stays."""
    try:
        with closing(batches), progress_bar() as progress:
            task = progress.add_task(label, total=1)
            for batch in batches:
                add(batch)
                progress.update(task, completed=share())
    except KeyboardInterrupt:
        tell(
            f"Interrupted at {share():.0%}. The result holds the {item}s {done} so far."
            if share()
            else f"Interrupted before any {item} was {done}."
        )
        if not share():
            raise typer.Exit(INTERRUPTED) from None
        return INTERRUPTED
    except ClusterLost as error:
        if not share():
            raise
        tell(f"Error: {error} The result holds the {item}s {done} so far.")
        return _FAILED
    return 0


def finish(warnings: tuple[str, ...], status: int) -> None:
    for warning in warnings:
        tell(f"Warning: {warning}")
    if status:
        raise typer.Exit(status)
