"""Machine code for this processor, loaded and ready to call."""

import ctypes
import sys
from collections.abc import Callable
from functools import cache
from typing import Any

import casadi
import llvmlite
import numpy as np
from llvmlite import binding as llvm
from numpy.typing import NDArray

from controllers.nonlinear.native import store
from controllers.nonlinear.native.flattening import flattened, require_small
from controllers.nonlinear.native.operations import C_FUNCTIONS
from controllers.nonlinear.native.translation import translate

Array = NDArray[np.float64]

_RUN = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_int64)


class Program:
    """It has one set of working memory, so only one thread may run it at a time."""

    def __init__(self, function: Any, lanes: int) -> None:
        require_small(function)
        self._lanes, self._rows = lanes, (function.nnz_in(), function.nnz_out())
        processor, features = _host()
        machine = llvm.Target.from_default_triple().create_target_machine(
            cpu=processor, features=features, opt=1, jit=True, codemodel="small", reloc="pic"
        )
        versions = llvmlite.__version__, casadi.__version__, machine.triple, processor, features
        code = store.remembered(
            [function.serialize(), str(lanes), *versions],
            lambda: machine.emit_object(llvm.parse_assembly(translate(flattened(function), lanes))),
        )
        self._engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
        self._engine.add_object_file(llvm.ObjectFileRef.from_data(code))
        self._engine.finalize_object()
        self._run = _RUN(self._engine.get_function_address("run"))

    def prepare(self, cases: int = 1) -> tuple[Array, Array, Callable[[], None]]:
        """Arguments and results, with a column a case, and what fills one from the other."""
        # An odd number of whole vectors, or rows would compete for the same lines of the cache.
        padded = self._lanes * (-(-cases // self._lanes) | 1)
        arguments, results = (np.zeros((rows, padded)) for rows in self._rows)
        addresses = arguments.ctypes.data, results.ctypes.data

        # The defaults keep the memory behind the addresses alive, as `self` does the code.
        def run(_arguments: Array = arguments, _results: Array = results) -> None:
            self._run(*addresses, padded)

        return arguments[:, :cases], results[:, :cases], run


@cache
def _host() -> tuple[str, str]:
    """Sets LLVM up, and names the processor and its features."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    library = ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None)
    for name in C_FUNCTIONS.values():
        llvm.add_symbol(f"c_{name}", ctypes.cast(library[name], ctypes.c_void_p).value)
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # Not every system tells.
        features = ""
    return llvm.get_host_cpu_name(), features
