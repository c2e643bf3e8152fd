"""A Python script that reproduces what the page shows of a problem with data."""

from sampler_core import preset
from sampler_core._internals import Method, stated

from . import tables
from .scans import scan_script
from .script import python_script
from .settings import Settings


def script_of(settings: Settings) -> str:
    return (data_script(settings) if settings.problem.observe else python_script(settings)) + scan_script(settings)


def data_script(settings: Settings) -> str:
    """Users' text appears only through ``repr``, so it stays inside string literals."""
    shared = f"eps={settings.eps!r}, samples={settings.samples}, seed={settings.seed}"
    return f"""import holoviews as hv

import sampler_core as sc

{_problem(settings)}
filters = {_options(settings.active_filters())}
smoothers = {_options(settings.active_methods())}

results = {{}}
for kind, call, methods in [("filter", sc.assimilate, filters), ("smoother", sc.sample, smoothers)]:
    for label, options in methods.items():
        result = results[label, kind] = call(problem, {shared}, **options)
        print(result)

plot = hv.Overlay([result.plot("bands", {settings.drawn_view()!r}) for result in results.values()])
plot  # a notebook shows it; elsewhere, hv.save(plot, "plot.html")
"""


def _problem(settings: Settings) -> str:
    problem = settings.problem
    if problem == preset(settings.preset):
        return f"problem = sc.preset({settings.preset!r})"
    if problem.data is None or tables.is_name(tables.written(problem.data)):
        remark = "# The data are not in this script. Save problem, under Open and save, writes this file with them."
        return f'{remark}\nproblem = sc.load_problem("problem.toml")'
    given = stated(problem) | {"data": problem.data.lists(None)}
    return "problem = sc.Problem(\n" + "".join(f"    {key}={value!r},\n" for key, value in given.items()) + ")"


def _options(methods: list[Method]) -> str:
    lines = (
        f"    {method.label!r}: dict(method={method.name!r}, mixture={method.mixture}, corrected={method.corrected}),\n"
        for method in methods
    )
    return "{\n" + "".join(lines) + "}"
