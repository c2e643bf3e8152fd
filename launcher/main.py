"""The launcher's command line."""

import argparse
import os
import re
import sys
from pathlib import Path

from .environment import Environment
from .processes import Failure
from .tasks import OWN_ENVIRONMENTS, TASKS

_INTERRUPTED = 130


def main() -> None:
    parser = argparse.ArgumentParser(
        description="Each task sets up what it needs, in a virtual environment beside this file.",
        epilog="tasks:\n" + "\n".join(f"  {name:19}{task.__doc__}" for name, task in TASKS.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--venv", type=_folder_name, metavar=".venv-NAME", help="use this environment, not .venv")
    parser.add_argument("task", choices=TASKS, metavar="task", help="one of those below")
    parser.add_argument("arguments", nargs=argparse.REMAINDER, help="passed on to what the task runs")
    chosen = parser.parse_args(sys.argv[1:] or ["--help"])

    root = Path(__file__).resolve().parent.parent
    os.chdir(root)
    # The packages are installed without bytecode. Never writing it would triple the time of every start.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    environment = Environment(root, chosen.venv or OWN_ENVIRONMENTS.get(chosen.task, ".venv"))
    try:
        TASKS[chosen.task](environment, chosen.arguments)
    except (Failure, OSError) as error:
        *output, cause = str(error).splitlines()
        sys.exit("\n".join([*output, f"Error: {cause}"]))
    except KeyboardInterrupt:
        sys.exit(_INTERRUPTED)


def _folder_name(text: str) -> str:
    """The folder may be emptied, so it must never be one of the user's own."""
    if not re.fullmatch(r"\.venv(-[\w.-]+)?", text):
        raise argparse.ArgumentTypeError("must be .venv or a name such as .venv-3.13")
    return text
