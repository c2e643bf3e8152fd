"""A Python script that reproduces what the page shows of a problem with data."""

from .scans import scan_script
from .script import methods_code, problem_code, python_script
from .settings import Settings


def script_of(settings: Settings) -> str:
    return (data_script(settings) if settings.problem.observe else python_script(settings)) + scan_script(settings)


def data_script(settings: Settings) -> str:
    """Users' text appears only through ``repr``, so it stays inside string literals."""
    shared = f"eps={settings.eps!r}, samples={settings.samples}, seed={settings.seed}"
    return f"""import holoviews as hv

import sampler_core as sc

{problem_code(settings)}
filters = {methods_code(settings.active_filters())}
smoothers = {methods_code(settings.active_methods())}

results = {{}}
for kind, call, methods in [("filter", sc.assimilate, filters), ("smoother", sc.sample, smoothers)]:
    for label, options in methods.items():
        result = results[label, kind] = call(problem, {shared}, **options)
        print(result)

plot = hv.Overlay([result.plot("bands", {settings.drawn_view()!r}) for result in results.values()])
plot  # a notebook shows it; elsewhere, hv.save(plot, "plot.html")
"""
