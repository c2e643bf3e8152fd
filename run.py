"""Serve the dashboard or run its checks, setting up whatever that needs: ``python run.py --help``.

Any Python back to 2.7 can read this file, so that one which is too old is told so.
"""

import platform
import sys

OLDEST = (3, 11)

if __name__ == "__main__":
    if sys.version_info < OLDEST:
        sys.exit(
            "sde-samplers needs Python 3.11 or newer, but " + sys.executable + " is " + platform.python_version() + ". "
            "Run this with a newer one, such as python3.13 or py -3.13. See https://www.python.org/downloads/"
        )  # fmt: skip
    from launcher.main import main

    main()
