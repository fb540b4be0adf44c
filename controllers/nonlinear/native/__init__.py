"""Turns casadi functions into machine code, with the llvmlite of the extra ``fast``."""

import os
import re
from typing import TYPE_CHECKING, Any

from controllers.nonlinear.native.operations import UnsupportedError

if TYPE_CHECKING:
    from controllers.nonlinear.native.program import Program

_OLDEST_LLVMLITE = [0, 45]


def is_available() -> bool:
    """numba too brings llvmlite, perhaps an older one, and without the rest of the extra."""
    if os.environ.get("SOFTPLANT_NO_COMPILE"):
        return False
    try:
        import llvmlite
        import platformdirs  # noqa: F401
    except ImportError:
        return False
    return list(map(int, re.findall(r"\d+", llvmlite.__version__))) >= _OLDEST_LLVMLITE


def compile_function(function: Any, lanes: int = 1) -> "Program | None":
    """None if there is no compiler, or the function is better left to casadi's interpreter.

    With one lane the results are the interpreter's to the last bit. With more, that many cases
    are worked out side by side, and exponentials may differ in their last bits.
    """
    if not is_available():
        return None
    from controllers.nonlinear.native.program import Program

    try:
        return Program(function, lanes)
    except UnsupportedError:
        return None
