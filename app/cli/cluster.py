"""Run a sweep's batches on a Dask cluster."""

from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager

from sampler_core import ProblemError


@contextmanager
def executor_at(address: str | None) -> Iterator[Executor | None]:
    """None without an address. The scheduler redoes the batches of a worker that dies."""
    if address is None:
        yield None
        return
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise ProblemError("--scheduler", "needs Dask. Install this package with its extra 'dask'.") from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ProblemError("--scheduler", f"no Dask scheduler answers at {address!r}: {error}") from None
    with client:
        try:
            yield client.get_executor(pure=False)
        except (KilledWorker, ImportError) as error:
            raise ProblemError(
                "--scheduler", f"the workers cannot run the sweep. Is sde-samplers installed on them? {error}"
            ) from None
