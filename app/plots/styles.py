"""Each method's colour and marker, from the colour-blind-safe palettes of Okabe and Ito, and of Tol."""

from typing import NamedTuple

from sampler_core._internals import Method

from .drawing import Dash, Key


class Style(NamedTuple):
    color: str
    marker: str
    dash: Dash = "solid"


_PLAIN = {
    "direct": Style("#AA4499", "plus"),
    "lm": Style("#E69F00", "circle"),
    "slm": Style("#D55E00", "square"),
    "dlm": Style("#1580C8", "triangle"),
    "sdlm": Style("#009E73", "diamond"),
}
_EXTENDED = {
    "lm": Style("#CC79A7", "hex", "dashed"),
    "slm": Style("#CC6677", "star", "dashed"),
    "dlm": Style("#3FC1D9", "inverted_triangle", "dashed"),
    "sdlm": Style("#999933", "square_pin", "dashed"),
}
# For curves that differ by a number and not by method: viridis, without its darkest and lightest ends.
SEQUENCE = ("#7B5FB5", "#4A7FB0", "#21A0A0", "#5CBE58", "#C9B81F")


def style_of(method: Method) -> Style:
    return (_EXTENDED if method.mixture or method.corrected else _PLAIN)[method.name]


def key_of(method: Method, remark: str = "") -> Key:
    return Key(f"{method.label}{remark}", *style_of(method))
