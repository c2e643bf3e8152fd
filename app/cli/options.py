"""The arguments that ``run`` and ``sweep`` share, and the problem that they describe."""

from pathlib import Path
from typing import Annotated

import typer

import sampler_core as sc
from sampler_core._internals import PRESETS, Preset, quoted, suggestion

from .changes import changed
from .output import Format

Source = Annotated[str, typer.Argument(metavar="PROBLEM", help="A preset's name, or the path of a TOML problem file.")]
Samples = Annotated[
    int | None,
    typer.Option(
        "--samples", "-n", help="Paths to draw, for each method and ε.", show_default="the preset's, else 1200"
    ),
]
Seed = Annotated[int, typer.Option(help="The same seed gives the same paths.")]
Mixture = Annotated[bool, typer.Option("--mixture", help="Extension: propose from every minimum.")]
Corrected = Annotated[bool, typer.Option("--corrected", help="Extension of dlm and sdlm: add the next Laplace term.")]
Changes = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="NAME=VALUE",
        help="Change a parameter, a definition, x0, x0_sd, t0, dt, steps, sigma or scheme. May be repeated.",
    ),
]
Backend = Annotated[str, typer.Option(help="auto, numpy or numba.")]
Workers = Annotated[int | None, typer.Option(help="Threads.", show_default="one for each core with Numba")]
Output = Annotated[Format, typer.Option("--format", "-f", case_sensitive=False, help="How to print the result.")]

_SAMPLES = 1200


def read_source(source: str, changes: list[str] | None) -> tuple[sc.Problem, Preset | None]:
    """The problem, and the preset that gives its default ε and samples if it came from one."""
    preset = PRESETS.get(source.lower())
    if not (preset or Path(source).exists() or Path(source).suffix):
        raise sc.ProblemError(
            "PROBLEM", f"{quoted(source)} is neither a preset nor a file. {suggestion(source, PRESETS)}"
        )
    problem = preset.problem if preset else sc.load_problem(source)
    for change in changes or []:
        problem = changed(problem, change)
    return problem, preset


def count(samples: int | None, preset: Preset | None) -> int:
    return samples if samples is not None else preset.samples if preset else _SAMPLES


def split(values: list[str]) -> list[str]:
    """An option may be repeated, or hold a list with commas."""
    return [part for value in values for part in value.split(",")]
