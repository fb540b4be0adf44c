"""Reduces a casadi function to operations on single numbers, if there will not be too many."""

from typing import Any

import casadi

from controllers.nonlinear.native.operations import UnsupportedError

# This many take about two seconds to compile. Longer code is only two or three times as fast as
# the interpreter, so a run would seldom win that time back.
_MOST_INSTRUCTIONS = 100_000


def require_scalar(function: Any) -> None:
    if function.class_name() != "SXFunction":
        raise UnsupportedError(f"{function.name()} is a {function.class_name()}")


def require_small(function: Any) -> None:
    """Judged before flattening, which could fill the memory. Each callee counts once."""
    if function.class_name() == "MXFunction":
        nodes = map(function.instruction_MX, range(function.n_instructions()))
        count = sum(map(_instructions_for, nodes))
    else:
        require_scalar(function)
        count = function.n_instructions()
    for callee in function.find_functions():
        require_scalar(callee)
        count += callee.n_instructions()
    if count > _MOST_INSTRUCTIONS:
        raise UnsupportedError(f"{function.name()} has {count} instructions")


def flattened(function: Any) -> Any:
    """Calls of functions with the option ``never_inline`` stay calls."""
    return function.expand() if function.class_name() == "MXFunction" else function


def _instructions_for(node: Any) -> int:
    if node.is_call():
        return int(node.which_function().nnz_in() + node.which_function().nnz_out())
    if node.is_op(casadi.OP_MTIMES):
        left, right = node.dep(1), node.dep(2)
        return int(2 * left.nnz() * right.nnz() // max(right.size1(), 1))
    return int(node.nnz()) if node.is_unary() or node.is_binary() else 0
