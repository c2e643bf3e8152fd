"""Write a traced rule as LLVM instructions, each acting on LANES samples at once.

Only operations from the tables below and numbers in hexadecimal are ever written, so nothing
that a user typed can reach the compiler.
"""

import math
import struct

from ..._formula.graph import Node, Value, ancestors
from .tracing import Trace

LANES = 8
_REAL, _FLAG, _BITS = (f"<{LANES} x {kind}>" for kind in ("double", "i1", "i64"))

# "contract" allows fused multiply-adds and nothing else, so NaN and infinity behave as in NumPy.
_ARITHMETIC = {"add": "fadd", "subtract": "fsub", "multiply": "fmul", "divide": "fdiv", "negative": "fneg"}
_COMPARISONS = {"less": "olt", "less_equal": "ole", "greater": "ogt", "greater_equal": "oge", "not_equal": "une"}
_INTRINSICS = {"sqrt": "sqrt", "absolute": "fabs"}
_C_FUNCTIONS = {
    **{name: name for name in ("log10", "sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{"arc" + name: "a" + name for name in ("sin", "cos", "tan", "sinh")},
}
DECLARATIONS = "\n".join(
    [
        *(f"declare {_REAL} @llvm.{name}.v{LANES}f64({_REAL})" for name in _INTRINSICS.values()),
        *(f"declare double @{name}(double)" for name in _C_FUNCTIONS.values()),
        "declare double @pow(double, double)",
    ]
)


def _splat(kind: str, literal: object) -> str:
    return "<" + ", ".join([f"{kind} {literal}"] * LANES) + ">"


def _constant(number: float) -> str:
    return _splat("double", "0x" + struct.pack(">d", number).hex())


def function(name: str, trace: Trace) -> str:
    """A function of one pointer for each argument of the rule, returning its flags as bits."""
    writer = _Writer(trace.shared)
    for node in ancestors([trace.result, *(value for _, _, value in trace.stores)]):
        if node.operation != "input":
            writer.define(node)
    # Every load comes before every store, since a rule may read a field that it also writes.
    values = [writer.real(value) for _, _, value in trace.stores]
    bits = writer.emit(f"bitcast {_FLAG} {writer.flag(trace.result)} to i{LANES}")
    for (group, entry, _), value in zip(trace.stores, values, strict=True):
        writer.lines.append(f"store {_REAL} {value}, ptr {writer.address(group, entry)}, align 8")
    writer.lines.append(f"ret i64 {writer.emit(f'zext i{LANES} {bits} to i64')}")
    pointers = ", ".join(f"ptr %p{group}" for group in range(len(trace.shared)))
    return "\n".join([f"define i64 @{name}({pointers}) nounwind {{", *writer.lines, "}"])


class _Writer:
    def __init__(self, shared: list[bool]) -> None:
        self.lines: list[str] = []
        self._shared = shared
        self._reals: dict[Node, str] = {}
        self._flags: dict[Node, str] = {}

    def emit(self, instruction: str) -> str:
        name = f"%v{len(self.lines)}"
        self.lines.append(f"{name} = {instruction}")
        return name

    def address(self, group: int, entry: int) -> str:
        return self.emit(f"getelementptr double, ptr %p{group}, i64 {entry * (1 if self._shared[group] else LANES)}")

    def real(self, value: Value) -> str:
        if not isinstance(value, Node):
            return _constant(value)
        if value in self._flags:
            return self._select(self._flags[value], _constant(1), _constant(0))
        if value not in self._reals:
            self._reals[value] = self._load(*value.arguments)  # type: ignore[arg-type]
        return self._reals[value]

    def flag(self, value: Value) -> str:
        if not isinstance(value, Node):
            return _splat("i1", int(value != 0))
        return self._flags.get(value) or self._compare("une", self.real(value), _constant(0))

    def define(self, node: Node) -> None:
        operation, arguments = node.operation, node.arguments
        if operation in ("logical_and", "logical_or"):
            a, b = map(self.flag, arguments)
            self._flags[node] = self.emit(f"{operation.removeprefix('logical_')} {_FLAG} {a}, {b}")
        elif operation == "logical_not":
            self._flags[node] = self.emit(f"xor {_FLAG} {self.flag(arguments[0])}, {self.flag(1.0)}")
        elif operation == "isfinite":
            self._flags[node] = self._compare(
                "olt", self._real_operation("absolute", self.real(arguments[0])), _constant(math.inf)
            )
        elif operation in _COMPARISONS:
            self._flags[node] = self._compare(_COMPARISONS[operation], *map(self.real, arguments))
        elif operation == "where":
            self._reals[node] = self._select(self.flag(arguments[0]), *map(self.real, arguments[1:]))
        else:
            self._reals[node] = self._real_operation(operation, *map(self.real, arguments))

    def _real_operation(self, operation: str, *operands: str) -> str:
        if operation in _ARITHMETIC:
            return self.emit(f"{_ARITHMETIC[operation]} contract {_REAL} {', '.join(operands)}")
        if operation in _INTRINSICS:
            return self.emit(f"call {_REAL} @llvm.{_INTRINSICS[operation]}.v{LANES}f64({_REAL} {operands[0]})")
        if operation in ("minimum", "maximum"):
            return self._select(self._compare("olt" if operation == "minimum" else "ogt", *operands), *operands)
        if operation in ("log", "exp"):
            return self._log(*operands) if operation == "log" else self._exp(*operands)
        name = "pow" if operation == "power" else _C_FUNCTIONS[operation]
        result = "undef"
        for lane in range(LANES):
            scalars = ", ".join("double " + self.emit(f"extractelement {_REAL} {x}, i32 {lane}") for x in operands)
            result = self.emit(
                f"insertelement {_REAL} {result}, double {self.emit(f'call double @{name}({scalars})')}, i32 {lane}"
            )
        return result

    def _load(self, group: int, entry: int) -> str:
        if not self._shared[group]:
            return self.emit(f"load {_REAL}, ptr {self.address(group, entry)}, align 8")
        scalar = self.emit(f"load double, ptr {self.address(group, entry)}, align 8")
        first = self.emit(f"insertelement {_REAL} undef, double {scalar}, i32 0")
        return self.emit(f"shufflevector {_REAL} {first}, {_REAL} undef, <{LANES} x i32> zeroinitializer")

    def _compare(self, predicate: str, a: str, b: str) -> str:
        return self.emit(f"fcmp {predicate} {_REAL} {a}, {b}")

    def _select(self, flag: str, a: str, b: str) -> str:
        return self.emit(f"select {_FLAG} {flag}, {_REAL} {a}, {_REAL} {b}")

    def _polynomial(self, x: str, coefficients: list[float]) -> str:
        result = _constant(coefficients[-1])
        for coefficient in coefficients[-2::-1]:
            result = self._real_operation("add", self._real_operation("multiply", result, x), _constant(coefficient))
        return result

    # The solver takes a log for every pivot and an exp for every track. The C library would take
    # them one lane at a time, at about the cost of all the other arithmetic together.

    def _log(self, x: str) -> str:
        """x = 2ᵏm with m near 1, and log m = 2 artanh s for s = (m − 1)/(m + 1)."""
        do, one = self._real_operation, _constant(1)
        tiny = self._compare("olt", x, _constant(2.0**-1000))
        bits = self.emit(f"bitcast {_REAL} {self._select(tiny, do('multiply', x, _constant(2.0**100)), x)} to {_BITS}")
        above = self.emit(f"sub {_BITS} {bits}, {_splat('i64', 0x3FE6A09E667F3BCD)}")  # the bits of √½
        k = self.emit(f"ashr {_BITS} {above}, {_splat('i64', 52)}")
        rest = self.emit(f"sub {_BITS} {bits}, {self.emit(f'shl {_BITS} {k}, ' + _splat('i64', 52))}")
        m = self.emit(f"bitcast {_BITS} {rest} to {_REAL}")
        s = do("divide", do("subtract", m, one), do("add", m, one))
        series = do("multiply", s, self._polynomial(do("multiply", s, s), [2 / (2 * i + 1) for i in range(10)]))
        narrow = self.emit(f"trunc {_BITS} {k} to <{LANES} x i32>")  # AVX2 converts only 32-bit integers
        power = do(
            "subtract",
            self.emit(f"sitofp <{LANES} x i32> {narrow} to {_REAL}"),
            self._select(tiny, _constant(100), _constant(0)),
        )
        result = do("add", do("multiply", power, _constant(math.log(2))), series)
        result = self._select(self._compare("olt", x, _constant(math.inf)), result, x)
        edge = self._select(self._compare("oeq", x, _constant(0)), _constant(-math.inf), _constant(math.nan))
        return self._select(self._compare("ogt", x, _constant(0)), result, edge)

    def _exp(self, x: str) -> str:
        """x = k log 2 + r with r small, and exp r from its series. Results below 1e-307 become 0."""
        do, rounder = self._real_operation, _constant(1.5 * 2.0**52)  # adding it leaves k in the low bits
        shifted = do("add", do("multiply", x, _constant(1 / math.log(2))), rounder)
        k, r = do("subtract", shifted, rounder), x
        for part in (0.6931471803691238, 1.9082149292705877e-10):  # log 2, split so that k × the first is exact
            r = do("subtract", r, do("multiply", k, _constant(part)))
        series = self._polynomial(r, [1 / math.factorial(i) for i in range(14)])
        scale = self.emit(f"shl {_BITS} {self.emit(f'bitcast {_REAL} {shifted} to {_BITS}')}, {_splat('i64', 52)}")
        bits = self.emit(f"add {_BITS} {self.emit(f'bitcast {_REAL} {series} to {_BITS}')}, {scale}")
        result = self.emit(f"bitcast {_BITS} {bits} to {_REAL}")
        result = self._select(self._compare("ogt", x, _constant(709.782712893384)), _constant(math.inf), result)
        return self._select(
            self._compare("uno", x, x), x, self._select(self._compare("olt", x, _constant(-707)), _constant(0), result)
        )
