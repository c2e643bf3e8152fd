"""Make users' text safe to print."""

import re

_ESCAPES = re.compile(
    r"(?:\x1b\[|\x9b)[0-?]*[ -/]*[@-~]"  # colours and cursor moves
    r"|(?:\x1b[]PX^_]|[\x90\x98\x9d-\x9f])[^\x07\x1b\x90\x98\x9c-\x9f]*(?:\x07|\x1b\\|\x9c)"  # window titles and links
    r"|\x1b[ -/]*[0-~]"
    r"|[\u202a-\u202e\u2066-\u2069\ud800-\udfff]"  # changes of direction, and what cannot be encoded
)
_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]+")


def plain_text(text: str) -> str:
    """One line with nothing that a terminal would obey: escapes go, and other controls become a space."""
    return _CONTROLS.sub(" ", _ESCAPES.sub("", text))
