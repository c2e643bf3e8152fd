"""The files in ``assets``, wherever the package is installed."""

from functools import cache
from importlib.resources import files


@cache
def asset(name: str) -> str:
    return files("sampler_app.assets").joinpath(name).read_text(encoding="utf-8")


def assets_in(folder: str, suffix: str) -> str:
    """The folder's files of one kind, joined in the order of their names."""
    names = sorted(file.name for file in files("sampler_app.assets").joinpath(folder).iterdir())
    return "\n".join(asset(f"{folder}/{name}") for name in names if name.endswith(suffix))
