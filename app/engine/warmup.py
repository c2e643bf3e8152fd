"""Get the compiled back end ready without ever holding up a page.

Numba holds the GIL for seconds while it compiles. So another process fills its disk cache first,
and until that is done the pages compute with NumPy, which gives the same numbers.
"""

import logging
import subprocess
import sys
import threading
from importlib.util import find_spec

import sampler_core as sc
from sampler_core._internals import backends

_FILL_CACHE = "import sampler_core as sc; sc.sweep(sc.preset('brownian-unimodal'), ['direct', 'lm', 'dlm'], 0.1, 1)"
_compiled = threading.Event()


def backend_for(problem: sc.Problem) -> str:
    return backends.resolve(problem, "auto") if _compiled.is_set() else "numpy"


def start_warm_up() -> None:
    if find_spec("numba"):
        threading.Thread(target=_warm_up, name="sde-samplers warm-up", daemon=True).start()


def _warm_up() -> None:
    try:
        subprocess.run([sys.executable, "-c", _FILL_CACHE], check=True, capture_output=True)
        for name in sc.preset_names():
            sc.sweep(sc.preset(name), ["direct", "lm", "dlm"], 1e-4, 32, workers=1)
            _compiled.set()
    except Exception:
        logging.getLogger(__name__).exception("The compiled back end could not be prepared")
