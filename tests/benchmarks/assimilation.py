"""Print the tables of docs/assimilation.md. Run it with ``make benchmark-data``, on an idle machine.

The published series are read from the folder ``shared/data`` beside the project, or from the one that
SDE_SAMPLERS_DATA names. A row whose series is absent is skipped. Arguments choose among the parts.
"""

import json
import shutil
import subprocess
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import smoothing
from smoothing import DATA, theta_logistic

import sampler_core as sc

ROOT = Path(__file__).resolve().parents[2]
LORENZ_63 = -86.320  # by whole-path SLM
NUTRIA_SEEDS = 200
missed = []


class Skipped(Exception):
    """What a part needs is absent."""


def report(work, measured, target="", met=True):
    if not met:
        missed.append(work)
    print(f"| {work} | {measured} | {target} |", flush=True)


def series(name):
    if not (DATA / name).exists():
        raise Skipped(f"{DATA / name} is absent")
    return sc.load_data(DATA / name)


def lorenz_63():
    return sc.Problem(
        ["10*(y - x)", "x*(28 - z) - y", "x*y - 8/3*z"], variables=["x", "y", "z"], sigma="sqrt(2)", scheme="rk4",
        dt=0.01, t0=0, x0=[-5.91652, -5.52332, 24.5723], data=series("lorenz63.csv"),
        observe={f"{name}_obs": f"normal({name}, sqrt(0.1))" for name in "xyz"},
    )  # fmt: skip


def runs(problem, method, samples, seeds):
    """The log evidences, their estimated errors, and the processor seconds of each whole call."""
    sc.assimilate(problem, method, 8)
    rows = []
    for seed in range(seeds):
        began = time.process_time()
        result = sc.assimilate(problem, method, samples, seed)
        rows.append((result.log_evidence, result.log_evidence_error, time.process_time() - began))
    return np.transpose(rows)


def guided_filter():
    """``particles`` needs NumPy 1, so it gets an environment of its own, on Python 3.11."""
    folder = ROOT / ".venv-particles"
    python = folder / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")
    wanted = ["particles==0.4", "numpy<2"]
    if not (python.exists() and subprocess.run([python, "-c", "import particles"], check=False).returncode == 0):
        if uv := shutil.which("uv"):
            setup = [uv, "venv", "-q", "--allow-existing", "-p", "3.11", folder], [uv, "pip", "install", "-qp", python]
        elif base := shutil.which("python3.11"):
            setup = [base, "-m", "venv", folder], [python, "-m", "pip", "install", "-q"]
        else:
            raise Skipped("the package particles needs python3.11 or uv")
        if any(subprocess.run(words, check=False).returncode for words in (setup[0], setup[1] + wanted)):
            raise Skipped("the package particles could not be installed")
    words = [python, "-I", Path(__file__).with_name("guided.py"), DATA / "nutria.txt", "1000", str(NUTRIA_SEEDS)]
    return np.transpose(json.loads(subprocess.run(words, check=True, stdout=subprocess.PIPE).stdout))


def nile():
    found = smoothing.nile()
    miss = found["likelihood"]
    report("Nile by whole-path LM, with and without gaps", f"off by {miss:.1g}", "≤ 1e-6", miss <= 1e-6)
    measured = f"values off by {found['fit']:.2%}, errors by {found['errors']:.2%}, in {found['seconds']:.1f} s"
    report("Its fit", measured, "≤ 0.5%", max(found["fit"], found["errors"]) <= 0.005)


def lorenz96():
    series("lorenz96.csv")
    miss, sd, seconds = map(smoothing.lorenz96().get, ("miss", "sd", "seconds"))
    measured = f"worst run off by {miss:.4f}; sd {sd:.4f}; {seconds:.1f} s a run"
    work = "Lorenz-96 at three forcings, whole-path SLM, 512 samples, cold"
    report(work, measured, "≤ 0.01; ≤ 0.002", miss <= 0.01 and sd <= 0.002)


def lorenz63():
    values, _, seconds = runs(lorenz_63(), "dlm", 100, 50)
    sd, worst = values.std(ddof=1), np.abs(values - LORENZ_63).max()
    measured = f"sd {sd:.2f}; worst run off by {worst:.2f}; {seconds.mean():.2f} s a run"
    report("Lorenz-63, DLM filter, 100 particles, 50 seeds", measured, "≤ 0.5; ≤ 2", sd <= 0.5 and worst <= 2)


def nutria():
    problem = theta_logistic(series("nutria.txt"))
    values, seconds = guided_filter()
    theirs = values.var(ddof=1) * seconds.mean()
    report("Nutria, guided filter of `particles`", f"sd {values.std(ddof=1):.3f} in {seconds.mean():.3f} s")
    values, _, seconds = runs(problem, "dlm", 1000, NUTRIA_SEEDS)
    ratio = values.var(ddof=1) * seconds.mean() / theirs
    measured = f"sd {values.std(ddof=1):.3f} in {seconds.mean():.3f} s: {ratio:.2f}×"
    report("The same, DLM filter: variance × time over theirs", measured, "≤ 0.5×", ratio <= 0.5)
    found = smoothing.nutria_cost()
    ratio = found["cost"] / theirs
    measured = f"sd {found['sd']:.1g} in {found['seconds']:.3f} s: {ratio:.1g}×"
    report("The same, whole-path SLM", measured, "≤ 0.001×", ratio <= 1e-3)


def scaling():
    table = sc.simulate(theta_logistic(), np.arange(10_000), 0)
    seconds = [runs(theta_logistic(table[:rows]), "dlm", 1000, 3)[2].min() for rows in (100, 1000, 10_000)]
    for name, times in ("DLM filter", seconds), ("whole-path LM", smoothing.scaling()["seconds"]):
        ratios = np.divide(times[1:], times[:-1])
        measured = f"{ratios[0]:.1f}× and {ratios[1]:.1f}×, to {times[-1]:.1f} s"
        report(f"From 100 rows to 1000 and 10,000: {name}", measured, "≤ 12×", ratios.max() <= 12)


def errors():
    print("\n| Preset | Filter | Particles | sd over 100 seeds | Estimated from one run |\n|---|---|---|---|---|")
    cases = [
        *(("nile", method, 1000) for method in ("direct", "lm", "enkf")),
        ("epidemic", "sdlm", 100),
        ("lorenz-63-data", "dlm", 100),
        ("gissinger-data", "lm", 200),
    ]
    for name, method, samples in cases:
        values, estimates, _ = runs(sc.preset(name), method, samples, 100)
        print(f"| `{name}` | {method} | {samples} | {values.std(ddof=1):.2f} | {np.mean(estimates**2) ** 0.5:.2f} |")


PARTS = {part.__name__: part for part in (nile, lorenz96, lorenz63, nutria, scaling, errors)}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(PARTS):
        sys.exit(f"Unknown: {', '.join(sorted(unknown))}. The parts are {', '.join(PARTS)}.")
    warnings.simplefilter("ignore", sc.SamplerWarning)
    print("| Work | Measured | Target |\n|---|---|---|")
    for name in sys.argv[1:] or PARTS:
        try:
            PARTS[name]()
        except Skipped as reason:
            print(f"Skipped {name}: {reason}.", file=sys.stderr)
    sys.exit(f"Missed: {'; '.join(missed)}" if missed else 0)
