"""Print the load table of docs/serving.md. Run it with ``make benchmark-load``, on an idle machine.

It starts its own server on loopback, and every phase is bounded in count and in time.
"""

import asyncio
import re
import sys
import time
import warnings

import numpy as np
import psutil

import sampler_core as sc
from driver import serving
from sampler_app.text.formatting import diagnostics_text
from visitor import Visitor

CLASS = 30
ARRIVAL_SECONDS = 15
# Within a few percent of both of a visitor's limits.
LARGEST = "preset=gissinger-reversal&methods=dlm,sdlm&eps_range=1e-7,1e-2&samples=46000"
PRESETS = ("brownian-unimodal", "brownian-bimodal", "gissinger-same-lobe")


async def arrive(port, delay, query, seed):
    await asyncio.sleep(delay)
    visitor, began = Visitor(port, f"{query}&seed={seed}"), time.perf_counter()
    await visitor.open()
    await visitor.until(lambda: visitor.captions and "seed" in visitor.controls)
    visitor.waited = time.perf_counter() - began
    return visitor


async def change_seed(visitor, seed):
    began = time.perf_counter()
    visitor.request("seed", str(seed))
    await visitor.until(lambda: visitor.captions[-1].endswith(f"seed {seed}"))
    return time.perf_counter() - began


def report(name, seconds):
    print(f"| {name} | {np.median(seconds):.2f} s | {np.percentile(seconds, 95):.2f} s |", flush=True)
    return np.percentile(seconds, 95)


def report_arrivals(how, visitors):
    return report(f"{CLASS} open the page {how}: first points and controls", [visitor.waited for visitor in visitors])


async def lecture(port):
    """The failures of a class that works beside the largest job allowed."""
    hog = await arrive(port, 0, LARGEST, 0)
    presets = [PRESETS[i % len(PRESETS)] for i in range(CLASS)]
    delays = np.random.default_rng(0).uniform(0, ARRIVAL_SECONDS, CLASS)
    print("| Wait | Median | 95th percentile |\n|---|---|---|")
    visitors = await asyncio.gather(*(arrive(port, delays[i], f"preset={presets[i]}", 100 + i) for i in range(CLASS)))
    slowest = [report_arrivals(f"within {ARRIVAL_SECONDS} s", visitors)]
    seconds = await asyncio.gather(*(change_seed(visitor, 200 + i) for i, visitor in enumerate(visitors)))
    slowest.append(report(f"All {CLASS} change a control at one instant: first points", seconds))
    await asyncio.gather(*(visitor.until(lambda v=visitor: v.state == "done") for visitor in visitors))
    for visitor in visitors:
        visitor.close()
    burst = await asyncio.gather(*(arrive(port, 0, f"preset={presets[i]}", 300 + i) for i in range(CLASS)))
    report_arrivals("at one instant", burst)
    failures = [error for visitor in (hog, *visitors, *burst) for error in visitor.errors]
    failures += ["the largest job was not running throughout"] * (hog.state != "running")
    for visitor in (hog, *burst):
        visitor.close()
    wrong = sum(not is_own(visitor, presets[i], 100 + i, 200 + i) for i, visitor in enumerate(visitors))

    return failures + ["a result in the wrong page"] * wrong + ["first points were late"] * int(max(slowest) > 2)


def is_own(visitor, name, *seeds):
    shown = {int(re.search(r"seed (\d+)", caption)[1]) for caption in visitor.captions}
    run = sc.sample(sc.preset(name), "dlm", 0.01 if "gissinger" in name else 0.1, 1200, seeds[-1])
    return shown == set(seeds) and diagnostics_text(run.diagnostics).log_evidence in visitor.report


async def churn(port, process, baseline):
    """Open and close pages mid-run, in rounds, each followed by the time that Bokeh takes to discard them."""
    print("\n| Pages opened and closed | Threads | Memory |\n|---|---|---|")
    sizes = []
    for start in range(0, 200, 50):
        for first in range(start, start + 50, 5):
            pages = await asyncio.gather(
                *(arrive(port, 0, "preset=gissinger-reversal&samples=6000", 1000 + first + i) for i in range(5))
            )
            for visitor in pages:
                visitor.close()
        await asyncio.sleep(38)
        sizes.append(process.memory_info().rss / 2**20)
        print(f"| {start + 50} | {process.num_threads()} (baseline {baseline}) | {sizes[-1]:.0f} MiB |", flush=True)
    return ["threads were left over"] * (process.num_threads() > baseline) + ["memory kept growing"] * (
        sizes[-1] > 1.05 * sizes[1]
    )


async def main(server):
    process = psutil.Process(server.process.pid)
    while process.cpu_percent(interval=1) > 5 or process.children():  # the server's warm-up
        pass
    first = await arrive(server.port, 0, "preset=gissinger-same-lobe", 0)
    await first.until(lambda: first.state == "done")
    first.close()
    failures = await lecture(server.port)
    baseline = process.num_threads()  # only now are the bounded pools of Bokeh and asyncio full
    return failures + ([] if "--quick" in sys.argv else await churn(server.port, process, baseline))


if __name__ == "__main__":
    warnings.simplefilter("ignore", sc.SamplerWarning)
    with serving() as server:
        failures = asyncio.run(asyncio.wait_for(main(server), 1200))
        failures += ["the server logged an error"] * ("Traceback" in server.logged())
    sys.exit("; ".join(failures) or 0)
