"""The ``sde-samplers`` command."""

import sys

from sampler_core import ProblemError

from .commands import commands


def main() -> None:
    """Bad input and failing files end in one line and exit status 2, never in a traceback."""
    try:
        commands()
    except (ProblemError, OSError, MemoryError) as error:
        print(f"Error: {error or 'out of memory'}", file=sys.stderr)
        sys.exit(2)
