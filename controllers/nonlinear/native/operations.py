"""casadi's operations in LLVM's language, on one number or on a vector of them."""

import math
import struct

import casadi

_INSTRUCTIONS = {
    casadi.OP_ADD: "fadd {T} {0}, {1}",
    casadi.OP_SUB: "fsub {T} {0}, {1}",
    casadi.OP_MUL: "fmul {T} {0}, {1}",
    casadi.OP_DIV: "fdiv {T} {0}, {1}",
    casadi.OP_NEG: "fneg {T} {0}",
    casadi.OP_SQ: "fmul {T} {0}, {0}",
    casadi.OP_TWICE: "fadd {T} {0}, {0}",
    casadi.OP_INV: "fdiv {T} {one}, {0}",
    casadi.OP_SQRT: "call {T} @llvm.sqrt({T} {0})",
    casadi.OP_FABS: "call {T} @llvm.fabs({T} {0})",
}
_COMPARISONS = {casadi.OP_LT: "olt", casadi.OP_LE: "ole", casadi.OP_EQ: "oeq", casadi.OP_NE: "une"}
C_FUNCTIONS = {
    **{
        getattr(casadi, f"OP_{name.upper()}"): name
        for name in (
            *("exp", "expm1", "log", "log1p", "pow", "erf", "sin", "cos", "tan", "asin", "acos"),
            *("atan", "atan2", "sinh", "cosh", "tanh", "fmin", "fmax", "floor", "ceil", "fmod"),
        )
    },
    casadi.OP_CONSTPOW: "pow",
}
"""Left to the C library, as casadi leaves them, so that both give the same bits."""

# ln 2 in two parts. The first is short enough for its whole multiples to be exact.
_LN_2_HEAD, _LN_2_TAIL = 0.693359375, -2.1219444005469058e-4
_EXP_TERMS = 14
_EXP_REACH = 708.0
# Adding this rounds to a whole number, and leaves a double's biased exponent in the lowest bits.
_ROUNDER = 1.5 * 2**52 + 1023


class UnsupportedError(Exception):
    """The function is left to casadi's interpreter."""


class Operations:
    """Writes straight-line code. A value is the text that names it."""

    def __init__(self, lanes: int) -> None:
        self._lanes = lanes
        self.type, self._flag, self._bits = map(self._wide, ("double", "i1", "i64"))
        self.lines: list[str] = []
        self.declarations: set[str] = set()
        self._one, self._zero = self.constant(1.0), self.constant(0.0)

    def value(self, instruction: str) -> str:
        name = f"%v{len(self.lines)}"
        self.lines.append(f"{name} = {instruction}")
        return name

    def constant(self, number: float) -> str:
        text = f"0x{struct.pack('>d', number).hex()}"
        return text if self._lanes == 1 else f"splat (double {text})"

    def apply(self, operation: int, *operands: str) -> str:
        kind = self.type
        if operation in _INSTRUCTIONS:
            return self.value(_INSTRUCTIONS[operation].format(*operands, T=kind, one=self._one))
        if operation in C_FUNCTIONS:
            if operation == casadi.OP_EXP and self._lanes > 1:
                return self._exp(*operands)
            return self._c_function(C_FUNCTIONS[operation], operands)
        return self._logic(operation, *operands)

    def _logic(self, operation: int, first: str, second: str = "") -> str:
        one, zero = self._one, self._zero
        if operation in _COMPARISONS:
            return self._choose(_COMPARISONS[operation], first, second, one, zero)
        match operation:
            case casadi.OP_IF_ELSE_ZERO:
                return self._choose("une", first, zero, second, zero)
            case casadi.OP_NOT:
                return self._choose("oeq", first, zero, one, zero)
            case casadi.OP_AND:
                return self._choose(
                    "une", first, zero, self.apply(casadi.OP_NE, second, zero), zero
                )
            case casadi.OP_OR:
                return self._choose("une", first, zero, one, self.apply(casadi.OP_NE, second, zero))
            case casadi.OP_SIGN:
                positive = self._choose("ogt", first, zero, one, first)
                return self._choose("olt", first, zero, self.constant(-1.0), positive)
        raise UnsupportedError(f"operation {operation}")

    def _choose(self, comparison: str, left: str, right: str, then: str, otherwise: str) -> str:
        kind = self.type
        flag = self.value(f"fcmp {comparison} {kind} {left}, {right}")
        return self.value(f"select {self._flag} {flag}, {kind} {then}, {kind} {otherwise}")

    def _c_function(self, name: str, operands: tuple[str, ...]) -> str:
        self.declarations.add(f"declare double @c_{name}({', '.join(['double'] * len(operands))})")

        def call(numbers: tuple[str, ...]) -> str:
            arguments = ", ".join(f"double {number}" for number in numbers)
            return self.value(f"call double @c_{name}({arguments})")

        if self._lanes == 1:
            return call(operands)
        kind, result = self.type, "poison"
        for lane in range(self._lanes):
            one = call(
                tuple(self.value(f"extractelement {kind} {x}, i32 {lane}") for x in operands)
            )
            result = self.value(f"insertelement {kind} {result}, double {one}, i32 {lane}")
        return result

    def _exp(self, power: str) -> str:
        """The C library takes one number at a time. This is 2^n times a series in what is left."""
        kind, bits, constant = self.type, self._bits, self.constant

        def add_product(start: str, factor: str, other: str) -> str:
            return self.apply(casadi.OP_ADD, start, self.apply(casadi.OP_MUL, factor, other))

        rounded = add_product(constant(_ROUNDER), power, constant(1 / math.log(2)))
        whole = self.apply(casadi.OP_SUB, rounded, constant(_ROUNDER))
        rest = add_product(power, whole, constant(-_LN_2_HEAD))
        rest = add_product(rest, whole, constant(-_LN_2_TAIL))
        series = constant(1 / math.factorial(_EXP_TERMS - 1))
        for term in reversed(range(_EXP_TERMS - 1)):
            series = add_product(constant(1 / math.factorial(term)), series, rest)
        exponent = self.value(f"bitcast {kind} {rounded} to {bits}")
        exponent = self.value(f"shl {bits} {exponent}, splat (i64 52)")
        scale = self.value(f"bitcast {bits} {exponent} to {kind}")
        result = self.apply(casadi.OP_MUL, series, scale)
        result = self._choose("olt", power, constant(-_EXP_REACH), self._zero, result)
        return self._choose("ogt", power, constant(_EXP_REACH), constant(math.inf), result)

    def _wide(self, element: str) -> str:
        return element if self._lanes == 1 else f"<{self._lanes} x {element}>"
