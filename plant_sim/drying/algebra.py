"""The few functions that let one set of equations run on numbers, arrays and symbols."""

import math
from typing import Any, TypeAlias

import numpy as np

Value: TypeAlias = Any
"""A float, a numpy array with one entry a parcel, or a casadi scalar."""


def exp(value: Value) -> Value:
    """The exponential; a symbol brings its own."""
    if type(value) is float:  # numpy's scalars would slow all the arithmetic that follows.
        return math.exp(value)
    return value.exp() if hasattr(value, "exp") else np.exp(value)


def log(value: Value) -> Value:
    """The natural logarithm; a symbol brings its own."""
    return value.log() if hasattr(value, "log") else np.log(value)


def sqrt(value: Value) -> Value:
    """The square root; a symbol brings its own."""
    if type(value) is float:
        return math.sqrt(value)
    return value.sqrt() if hasattr(value, "sqrt") else np.sqrt(value)


def power(value: Value, exponent: float) -> Value:
    """A root costs a fraction of a general power, and 1.5 is the usual exponent."""
    return value * sqrt(value) if exponent == 1.5 else value**exponent
