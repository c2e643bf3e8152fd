"""The subcommands. Their docstrings are their help."""

from pathlib import Path
from typing import Annotated

import numpy as np
import typer

import sampler_core as sc
from sampler_core._internals import (
    DATA_PRESETS,
    PRESETS,
    Collector,
    check_run_memory,
    checks,
    extended,
    figures,
    limits,
    method_of,
    problem_text,
    start_sweep,
)

from ..text.formatting import short
from . import options
from .cluster import executor_at
from .filtering import assimilate
from .fitting import fit
from .origins import host_of
from .output import Format, print_data, print_table, readable
from .running import check_saving, finish, gather
from .scanning import scan
from .site import site

commands = typer.Typer(
    help="Importance samplers for SDE paths conditioned on an observation: LM, SLM, DLM and SDLM.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"sde-samplers {sc.__version__}")
        raise typer.Exit


@commands.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    pass


@commands.command()
def serve(
    address: Annotated[str, typer.Option(help="Where to listen. 0.0.0.0 opens the page to the network.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=1, max=65535, help="The port.")] = 5006,
    origin: Annotated[
        list[str] | None,
        typer.Option(metavar="HOST[:PORT]", help="A name or URL by which visitors reach the page. May be repeated."),
    ] = None,
    prefix: Annotated[str, typer.Option(help="The path under which a proxy publishes the page.")] = "",
    show: Annotated[bool, typer.Option("--show", help="Open the page in a browser.")] = False,
) -> None:
    """Serve the dashboard."""
    hosts = [host_of(name) for name in origin or []]
    from ..web import server  # Panel is slow to import

    server.serve(address, port, hosts, prefix, show)


@commands.command()
def presets(
    name: Annotated[
        str | None, typer.Argument(help="Print this preset as a problem file, to start your own from.")
    ] = None,
    form: options.Output = Format.TABLE,
) -> None:
    """List the built-in problems, or print one as a problem file."""
    if name is not None:
        print(problem_text(sc.preset(name)), end="")
        return
    rows = [
        {
            "name": key,
            "dimension": preset.problem.dimension,
            "steps": preset.problem.steps,
            "eps": preset.eps,
            "summary": preset.summary,
            "samples": preset.samples,
        }
        for key, preset in PRESETS.items()
    ]
    if form == Format.TABLE:
        print_table([{column: str(value) for column, value in row.items()} for row in rows])
        print_table([{"with data": key, "summary": preset.summary} for key, preset in DATA_PRESETS.items()])
    else:
        print_data(form, rows, {})


@commands.command(epilog="Example: sde-samplers run brownian-bimodal --method dlm --mixture --save run.npz")
def run(
    source: options.Source,
    method: Annotated[str, typer.Option("--method", "-m", help="direct, lm, slm, dlm or sdlm.")] = "dlm",
    eps: options.Eps = None,
    samples: options.Samples = None,
    seed: options.Seed = 0,
    mixture: options.Mixture = False,
    corrected: options.Corrected = False,
    changes: options.Changes = None,
    data: options.Data = None,
    time: options.Time = None,
    save: Annotated[
        Path | None, typer.Option(dir_okay=False, help="Write the paths and weights to this .npz file.")
    ] = None,
    form: options.Output = Format.TABLE,
    backend: options.Backend = "auto",
    workers: options.Workers = None,
) -> None:
    """Draw weighted paths with one method at one ε. Ctrl-C keeps the samples drawn so far."""
    problem, preset = options.read_source(source, changes, data, time)
    samples = options.count(samples, preset)
    level = options.noise_level(eps, problem, preset)
    check_run_memory(problem, checks.whole("samples", samples, 1, limits.SAMPLES))
    check_saving(save)
    batches = sc.stream(
        problem, method, level, samples, seed, mixture=mixture, corrected=corrected, backend=backend, workers=workers
    )
    collector = Collector(samples)
    status = gather(batches, collector.add, lambda: collector.count / samples)
    result = collector.run()
    if form == Format.TABLE:
        line = {"method": method_of(result).label, "ε": short(level), **readable(problem, result.diagnostics)}
        print_table([line | {"ESS/s": short(result.ess_per_second, 2)}], problem.title)
    else:
        settings = {"method": result.method, "mixture": mixture, "corrected": corrected, "eps": level}
        row = (
            settings
            | figures(problem, result.diagnostics)
            | {"ess_per_second": result.ess_per_second, "missing_mass": result.missing_mass}
        )
        print_data(form, [row], {"title": problem.title, "seed": seed}, result.warnings)
    if save:
        result.save(save)
    finish(result.warnings, status)


@commands.command(
    epilog="Example: sde-samplers sweep gissinger-reversal --method lm,dlm --eps-range 1e-8 1e-2 --format csv"
)
def sweep(
    source: options.Source,
    methods: Annotated[
        list[str] | None,
        typer.Option("--method", "-m", help="Methods, with commas between.", show_default="lm,slm,dlm,sdlm"),
    ] = None,
    eps: Annotated[list[str] | None, typer.Option(metavar="FLOATS", help="Values of ε, with commas between.")] = None,
    eps_range: Annotated[
        tuple[float, float] | None,
        typer.Option(
            metavar="LOW HIGH",
            help="In place of --eps, one value for each decade.",
            show_default="the preset's, else 1e-6 0.1",
        ),
    ] = None,
    samples: options.Samples = None,
    seed: options.Seed = 0,
    mixture: options.Mixture = False,
    corrected: options.Corrected = False,
    changes: options.Changes = None,
    data: options.Data = None,
    time: options.Time = None,
    form: options.Output = Format.TABLE,
    backend: options.Backend = "auto",
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    wait: options.Wait = 30,
) -> None:
    """Measure Q against ε for several methods. Ctrl-C keeps the samples drawn so far."""
    problem, preset = options.read_source(source, changes, data, time)
    samples = options.count(samples, preset)
    if eps and eps_range:
        raise sc.ProblemError("--eps-range", "cannot be combined with --eps.")
    levels = options.split(eps) if eps else _decades(eps_range or (preset.eps_range if preset else (1e-6, 0.1)))
    names = options.split(methods or ["lm,slm,dlm,sdlm"])
    with executor_at(scheduler, checks.positive("--wait", wait)) as executor:
        tally, batches = start_sweep(
            problem, names, levels, samples, seed, mixture, corrected, backend, workers, executor
        )
        status = gather(batches, tally.add, lambda: sum(map(tally.drawn, tally.samples)) / sum(tally.samples.values()))
    result = tally.result()
    points = [
        (extended(name, mixture, corrected), float(level), point, result.slopes[name])
        for name, found in result.diagnostics.items()
        for level, point in zip(result.eps, found, strict=True)
    ]
    if form == Format.TABLE:
        print_table(
            [
                {"method": m.label, "ε": short(e), **readable(problem, point), "slope": short(slope)}
                for m, e, point, slope in points
            ],
            problem.title,
        )
    else:
        rows = [
            {
                "method": m.name,
                "mixture": m.mixture,
                "corrected": m.corrected,
                "eps": e,
                **figures(problem, point),
                "slope": slope,
            }
            for m, e, point, slope in points
        ]
        print_data(form, rows, {"title": problem.title, "seed": seed}, result.warnings)
    finish(result.warnings, status)


commands.command(epilog="Example: sde-samplers scan nile s --range 10 80 --method slm --format csv")(scan)
commands.command(epilog="Example: sde-samplers assimilate nile --data flows.csv --method enkf --format csv")(assimilate)
commands.command(epilog="Example: sde-samplers fit nile s r --bounds s=0:100 --save fitted.toml")(fit)
commands.command(epilog="Example: sde-samplers site course --live https://example.org/app")(site)


def _decades(ends: tuple[float, float]) -> list[float]:
    low, high = sorted(np.log10([checks.positive("--eps-range", end) for end in ends]))
    return list(
        dict.fromkeys(float(f"{level:.12g}") for level in np.logspace(low, high, max(2, round(high - low) + 1)))
    )
