"""Make sure that there is a Chromium for the page's tests."""

import os
import platform
import shutil
import sys
from contextlib import suppress

from .environment import Environment
from .processes import Failure, succeeds, tell


def provide_chromium(environment: Environment) -> None:
    if any(map(shutil.which, (os.environ.get("CHROMIUM", "chromium"), "chromium-browser", "google-chrome"))):
        return
    if _is_root_on_debian():
        tell("Installing Debian's Chromium.")
        os.environ["DEBIAN_FRONTEND"] = "noninteractive"
        done = succeeds("apt-get", "update", "-qq") and succeeds("apt-get", "install", "-y", "-qq", "chromium")
    else:  # this returns at once if Playwright has its own already
        done = succeeds(environment.python, "-m", "playwright", "install", "chromium")
    if not done:
        raise Failure("Chromium could not be installed. Put one on the PATH, or its path in the variable CHROMIUM.")


def _is_root_on_debian() -> bool:
    with suppress(OSError):
        return sys.platform == "linux" and os.geteuid() == 0 and platform.freedesktop_os_release()["ID"] == "debian"
    return False
