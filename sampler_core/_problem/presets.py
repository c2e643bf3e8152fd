"""The built-in problems. Each is an ordinary Problem, with settings at which it is worth a look."""

from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType

from .._base import checks
from .problem import Problem


@dataclass(frozen=True)
class Preset:
    """A problem, a sentence on what it shows, a default ε, and the range of ε for a sweep."""

    problem: Problem
    summary: str
    eps: float
    eps_range: tuple[float, float]


_DOUBLE_WELL = "depth*(x^4/4 - x^2/2)"
_GISSINGER = Problem(
    drift=["0.119*x1 - x2*x3", "-0.1*x2 + x1*x3", "0.9 - x3 + x1*x2"],
    g="((x1 - y1)^2 + (x2 - y2)^2 + (x3 - y3)^2)/(2*r)",
    parameters={"y1": 0.96, "y2": -1.05, "y3": -0.11, "r": 1},
    x0=[-1.0666647879109465, 0.9004818143431337, -0.03706526158883143],
    dt=0.1,
    steps=100,
    scheme="rk4",
    title="Gissinger, pole reversal",
)

PRESETS: Mapping[str, Preset] = MappingProxyType(
    {
        "brownian-unimodal": Preset(
            Problem("0", "x^4/24 + x^3/6 + x^2/2", 0, 0.01, 100, title="Brownian, unimodal"),
            "One skewed mode, where the small-noise theory holds.",
            eps=0.1,
            eps_range=(1e-6, 1e-1),
        ),
        "brownian-bimodal": Preset(
            Problem("0", _DOUBLE_WELL, 0.01, 0.01, 100, parameters={"depth": 100}, title="Brownian, bimodal"),
            "Two modes of nearly equal mass. LM finds only one.",
            eps=0.1,
            eps_range=(1e-6, 1e-1),
        ),
        "langevin-bimodal": Preset(
            Problem(
                "-alpha*x",
                _DOUBLE_WELL,
                0.1,
                1e-3,
                1000,
                parameters={"alpha": 1, "depth": 10},
                title="Langevin, bimodal",
            ),
            "The drift pulls paths onto the line where two optimal paths tie.",
            eps=0.01,
            eps_range=(1e-6, 1e-1),
        ),
        "gissinger-reversal": Preset(
            _GISSINGER,
            "The paper's case (a): a chaotic dynamo, observed on the opposite lobe.",
            eps=0.01,
            eps_range=(1e-8, 1e-2),
        ),
        "gissinger-same-lobe": Preset(
            _GISSINGER.replace(
                parameters={"y1": -1.0463310353689128, "y2": 0.8454806764878082, "y3": 0.02495477702210564, "r": 1},
                title="Gissinger, same lobe",
            ),
            "The paper's case (b): the same dynamo, observed on the lobe where it starts.",
            eps=0.01,
            eps_range=(1e-8, 1e-2),
        ),
        "double-well": Preset(
            Problem(
                "4x(1 - x^2)",
                "(x - y)^2/(2*r)",
                -1,
                0.01,
                100,
                parameters={"y": 1, "r": 0.1},
                title="Double-well transition",
            ),
            "A rare jump over the barrier between two stable states.",
            eps=0.05,
            eps_range=(1e-6, 1e-1),
        ),
        "maier-stein": Preset(
            Problem(
                drift=["x - x^3 - beta*x*y^2", "-(1 + x^2)*y"],
                g="((x - y1)^2 + (y - y2)^2)/(2*r)",
                variables=["x", "y"],
                parameters={"beta": 10, "y1": 1, "y2": 0, "r": 0.1},
                x0=[-1, 0],
                dt=0.04,
                steps=100,
                title="Maier–Stein",
            ),
            "A transition with two mirror-image routes, which end at the same point.",
            eps=0.01,
            eps_range=(1e-6, 1e-1),
        ),
        "lorenz-63": Preset(
            Problem(
                drift=["s*(y - x)", "x*(rho - z) - y", "x*y - beta*z"],
                g="(x - y1)^2/(2*r)",
                variables=["x", "y", "z"],
                parameters={"s": 10, "rho": 28, "beta": 8 / 3, "y1": -6, "r": 1},
                x0=[1.509, -1.531, 25.46],
                dt=0.01,
                steps=100,
                scheme="rk4",
                title="Lorenz-63, x observed",
            ),
            "The butterfly attractor, with one of three components observed.",
            eps=0.5,
            eps_range=(1e-5, 1),
        ),
        "lorenz-96": Preset(
            Problem(
                drift=[
                    f"(x{(i + 1) % 8 + 1} - x{(i - 2) % 8 + 1})*x{(i - 1) % 8 + 1} - x{i + 1} + F" for i in range(8)
                ],
                g="((x1 - y1)^2 + (x3 - y3)^2 + (x5 - y5)^2 + (x7 - y7)^2)/(2*r)",
                parameters={"F": 8, "y1": 1.8, "y3": -0.8, "y5": 0.2, "y7": 8, "r": 1},
                x0=[-0.34, -4.37, 0.65, 8.49, -0.79, -1.01, 1.3, 7.99],
                dt=0.025,
                steps=40,
                scheme="rk4",
                title="Lorenz-96, 8 dimensions",
            ),
            "A toy atmosphere on a ring, with every second site observed.",
            eps=0.1,
            eps_range=(1e-5, 1),
        ),
    }
)


def preset(name: str) -> Problem:
    """The built-in problem of that name."""
    return PRESETS[checks.choice("preset", name, PRESETS)].problem


def preset_names() -> list[str]:
    """The names that ``preset`` takes."""
    return list(PRESETS)
