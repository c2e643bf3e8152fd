"""Run files: NumPy arrays and a JSON header in an ``.npz`` archive. Nothing in one is ever unpickled."""

import json
import math
import os
import zipfile
import zlib
from typing import Any, BinaryIO

import numpy as np

from .. import _checks, _limits
from .._atomic import replacing
from .._errors import ProblemError
from .._methods import checked_methods
from .._run import PER_SAMPLE, Audit, Run, audit_of
from .._types import Array
from .common import VERSION, check_version, from_data, opened, to_data

_FORMAT = "sde-samplers run"
_SETTINGS = ("method", "eps", "seed", "mixture", "corrected", "start", "seconds")


def save_run(run: Run, path: str | os.PathLike[str]) -> None:
    with replacing(path) as stream:
        write_run(run, stream)


def load_run(path: str | os.PathLike[str]) -> Run:
    """Read a run that ``Run.save`` wrote."""
    with opened(path) as stream:
        return read_run(stream, _limits.memory_limit())


def write_run(run: Run, stream: BinaryIO) -> None:
    audit = audit_of(run)
    header = {
        "format": _FORMAT,
        "version": VERSION,
        "problem": to_data(run.problem),
        **{name: getattr(run, name) for name in _SETTINGS},
        "rounding": audit.rounding,
        "notes": audit.notes,
    }
    extras = {name: getattr(audit, name) for name in (*PER_SAMPLE, "masses")}
    np.savez(stream, header=np.array(json.dumps(header)), paths=run.paths, log_weights=run.log_weights, **extras)


def read_run(stream: BinaryIO, most_bytes: float) -> Run:
    if stream.read(2) != b"PK":
        raise ProblemError("file", "is not an .npz archive, so it is not a saved run.")
    try:
        with zipfile.ZipFile(stream) as archive:
            size = sum(member.file_size for member in archive.infolist())
            if size > most_bytes:
                raise ProblemError(
                    "file",
                    f"unpacks to {size / 2**20:,.0f} MiB, over the memory limit of {most_bytes / 2**20:,.0f} MiB.",
                )
            return _read(archive)
    except ProblemError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, SyntaxError) as error:
        raise ProblemError("file", f"is truncated or damaged ({error}).") from None
    except (KeyError, ValueError, TypeError, AttributeError) as error:
        raise ProblemError("file", f"is a damaged run file: a part is missing or malformed ({error}).") from None


def _header(archive: zipfile.ZipFile) -> dict[str, Any]:
    try:
        header = json.loads(str(_array(archive, "header", "U", ())))
    except (KeyError, json.JSONDecodeError):
        header = None
    if not isinstance(header, dict) or header.get("format") != _FORMAT:
        raise ProblemError("file", "is an archive from another program: it has no sde-samplers header.")
    check_version(header["version"])
    return header


def _read(archive: zipfile.ZipFile) -> Run:
    header = _header(archive)
    problem = from_data(header["problem"])
    (method,) = checked_methods([header["method"]], header["mixture"], header["corrected"])
    log_weights, masses = (_array(archive, name, "f", (-1,)) for name in ("log_weights", "masses"))
    paths = _array(archive, "paths", "f", (len(log_weights), problem.steps + 1, problem.dimension))
    fallbacks, overflows, undefined, nearest = (_array(archive, name, "i", log_weights.shape) for name in PER_SAMPLE)
    if not (
        np.isfinite(paths).all() and (log_weights < np.inf).all() and 0 <= nearest.min() <= nearest.max() < len(masses)
    ):
        raise ValueError("a value is out of range")
    rounding, notes = _checks.number("rounding", header["rounding"]), tuple(map(str, header["notes"]))
    return Run(
        problem,
        method.name,
        _checks.positive("eps", header["eps"]),
        _checks.seed(header["seed"]),
        method.mixture,
        method.corrected,
        _checks.whole("start", header["start"], 0, _limits.SAMPLES),
        _checks.number("seconds", header["seconds"]),
        paths,
        log_weights,
        Audit(fallbacks, overflows, undefined, nearest, masses, rounding, notes),
    )


def _array(archive: zipfile.ZipFile, name: str, kind: str, shape: tuple[int, ...]) -> Array:
    """Check what an array claims to be before allocating it. A length of −1 matches any."""
    member, npy = archive.getinfo(f"{name}.npy"), np.lib.format
    with archive.open(member) as stream:
        read_header = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
        found, _, dtype = read_header(stream)
        if dtype.hasobject:
            raise ProblemError("file", f"holds pickled objects in '{name}', and pickles are never loaded.")
        fits = len(found) == len(shape) and all(want in (-1, have) for want, have in zip(shape, found, strict=True))
        if dtype.kind != kind or not fits or math.prod(found) * dtype.itemsize > member.file_size:
            raise KeyError(f"'{name}' has shape {found} and type {dtype}")
        stream.seek(0)
        return npy.read_array(stream, allow_pickle=False)
