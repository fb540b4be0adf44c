"""Calls a casadi function on numpy arrays without converting them."""

from collections.abc import Iterable
from typing import Any, NoReturn

import casadi
import numpy as np
from numpy.typing import ArrayLike, NDArray

from controllers.nonlinear import native

Array = NDArray[np.float64]

SHARED: dict[str, Any] = {"never_inline": True, "der_options": {"never_inline": True}}
"""Options for a function that another calls many times, so that it is compiled only once."""


def allow_numpy_on_symbols() -> None:
    """do-mpc and users' equations call numpy as casadi 3.7 allowed. Later ones warn unless told."""
    if hasattr(casadi.GlobalOptions, "setNumpyMode"):
        casadi.GlobalOptions.setNumpyMode(-1)


class Compiled:
    """An ordinary call spends longer converting its arguments than a small function runs.

    Arguments and results are dense and flat. casadi stores by column, so the rows of a numpy
    array are the columns of its matrix. Where it can, this runs as machine code, which gives the
    same results.
    """

    def __init__(self, function: Any) -> None:
        program = native.compile_function(function)
        if program is None:
            arguments, results = np.zeros(function.nnz_in()), np.zeros(function.nnz_out())
        else:
            arguments, results, self._run = program.prepare()
        self._arguments = _split(arguments, map(function.nnz_in, range(function.n_in())))
        self._results = _split(results, map(function.nnz_out, range(function.n_out())))
        if program is None:
            self._interpret(function)

    def __call__(self, *arguments: ArrayLike) -> list[Array]:
        """Arguments left off the end keep their last values, at first zero."""
        for held, argument in zip(self._arguments, arguments, strict=False):
            held[:] = np.asarray(argument).ravel()
        self._run()
        return [result.copy() for result in self._results]

    def __reduce__(self) -> NoReturn:
        """A copy's code would still work on the arrays of the original."""
        raise TypeError("a compiled function cannot be copied or pickled")

    def succeeded(self) -> bool:
        """For a solver: whether the last call found an answer."""
        return bool(self._buffer.stats()["success"])

    def _interpret(self, function: Any) -> None:
        self._function = function  # The buffer points into it.
        self._buffer, self._run = function.buffer()
        for at, argument in enumerate(self._arguments):
            self._buffer.set_arg(at, argument.data)
        for at, result in enumerate(self._results):
            self._buffer.set_res(at, result.data)


def _split(values: Array, sizes: Iterable[int]) -> list[Array]:
    return np.split(values.ravel(), np.cumsum(list(sizes))[:-1])
