"""A Python script that reproduces what the page shows."""

from sampler_core import preset
from sampler_core._internals import stated

from .settings import Settings


def python_script(settings: Settings) -> str:
    """Users' text appears only through ``repr``, so it stays inside string literals."""
    if settings.problem == preset(settings.preset):
        problem = f"sc.preset({settings.preset!r})"
    else:
        problem = (
            "sc.Problem(\n"
            + "".join(f"    {key}={value!r},\n" for key, value in stated(settings.problem).items())
            + ")"
        )
    methods = "".join(
        f"    {method.label!r}: dict(method={method.name!r}, mixture={method.mixture}, corrected={method.corrected}),\n"
        for method in settings.active_methods()
    )
    return f"""import sampler_core as sc

problem = {problem}
methods = {{
{methods}}}
samples, seed = {settings.samples}, {settings.seed}

runs, sweeps = {{}}, {{}}
for label, options in methods.items():
    run = runs[label] = sc.sample(problem, eps={settings.eps!r}, samples=samples, seed=seed, **options)
    print(f"{{label}}: Q = {{run.q:.6g}}, ESS = {{run.ess:.1f}}, log evidence = {{run.log_evidence:.10g}}")
    for warning in run.warnings:
        print("  ", warning)

eps = {list(settings.eps_levels())!r}
for label, options in methods.items():
    method = options.pop("method")
    sweeps[label] = sc.sweep(problem, method, eps, samples=samples, seed=seed, **options)
    print(f"{{label}}: Q against eps =", sweeps[label].q[method])
"""
