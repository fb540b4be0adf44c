"""A casadi function as the text of an LLVM module."""

from itertools import accumulate
from typing import Any, NamedTuple

import casadi

from controllers.nonlinear.native.flattening import require_scalar
from controllers.nonlinear.native.operations import Operations

# LLVM's time grows faster than the length of a piece of straight-line code.
_PIECE = 400
# Longer functions wait on memory, not on arithmetic, and take five times as long to optimise.
_MOST_OPTIMISED_PIECES = 12
_ARGUMENTS = "ptr %in, ptr %out, i64 %cases"


class _Instruction(NamedTuple):
    """It reads and writes *slots* of a work array. A call's unused result has slot -1."""

    operation: int
    reads: list[int]
    writes: list[int]
    detail: Any = None
    """A constant, a function to call, or the row of an argument or a result."""


def translate(function: Any, lanes: int) -> str:
    """A module with ``void run(double *in, double *out, int64 cases)``, for an SX function.

    Each array has a row for every nonzero of every argument or result, and a column a case.
    The cases are taken ``lanes`` at a time, so their number is a multiple of that.
    """
    module = _Module(lanes)
    name = module.define(function)
    return "\n".join([*sorted(module.code.declarations), *module.code.lines, _loop(name, lanes)])


def _loop(name: str, lanes: int) -> str:
    return f"""
define void @run(ptr %in, ptr %out, i64 %cases) nounwind {{
start:
  br label %next
next:
  %case = phi i64 [0, %start], [%later, %next]
  %own_in = getelementptr double, ptr %in, i64 %case
  %own_out = getelementptr double, ptr %out, i64 %case
  call void @{name}(ptr %own_in, ptr %own_out, i64 %cases)
  %later = add i64 %case, {lanes}
  %more = icmp slt i64 %later, %cases
  br i1 %more, label %next, label %end
end:
  ret void
}}"""


def _instructions(function: Any) -> list[_Instruction]:
    require_scalar(function)
    rows_in = [0, *accumulate(map(function.nnz_in, range(function.n_in())))]
    rows_out = [0, *accumulate(map(function.nnz_out, range(function.n_out())))]
    found, nodes = [], None
    for at in range(function.n_instructions()):
        operation, detail = function.instruction_id(at), None
        reads, writes = function.instruction_input(at), function.instruction_output(at)
        if operation == casadi.OP_CONST:
            detail = function.instruction_constant(at)
        elif operation == casadi.OP_INPUT:
            reads, detail = [], rows_in[reads[0]] + reads[1]
        elif operation == casadi.OP_OUTPUT:
            writes, detail = [], rows_out[writes[0]] + writes[1]
        elif operation == casadi.OP_CALL:
            nodes = function.instructions_sx() if nodes is None else nodes
            detail = nodes[at].which_function()
        found.append(_Instruction(operation, reads, writes, detail))
    return found


def _needed_after(pieces: list[list[_Instruction]]) -> list[set[int]]:
    """For each piece, the slots that a later one reads."""
    needed: set[int] = set()
    by_piece = []
    for piece in reversed(pieces):
        by_piece.append(needed.copy())
        for instruction in reversed(piece):
            needed.difference_update(instruction.writes)
            needed.update(instruction.reads)
    return by_piece[::-1]


class _Module:
    """Each casadi function is defined once, however often it is called."""

    def __init__(self, lanes: int) -> None:
        self.code, self._lanes = Operations(lanes), lanes
        self._names: dict[int, str] = {}

    def define(self, function: Any) -> str:
        if hash(function) in self._names:
            return self._names[hash(function)]
        name = self._names[hash(function)] = f"f{len(self._names)}"
        instructions, code = _instructions(function), self.code
        for instruction in instructions:
            if instruction.operation == casadi.OP_CALL:
                self.define(instruction.detail)
        sizes = {"in": function.nnz_in(), "out": function.nnz_out(), "work": function.sz_w()}
        for array, size in sizes.items():
            code.lines.append(
                f"@{name}_{array} = internal global [{size} x {code.type}] zeroinitializer"
            )

        pieces = [instructions[at : at + _PIECE] for at in range(0, len(instructions), _PIECE)]
        effort = "noinline optnone" if len(pieces) > _MOST_OPTIMISED_PIECES else ""
        for at, (piece, needed) in enumerate(zip(pieces, _needed_after(pieces), strict=True)):
            code.lines.append(_opening(f"{name}_{at}", effort))
            self._piece(f"@{name}_work", piece, needed)
            code.lines.append("ret void }")
        calls = (f"call void @{name}_{at}({_ARGUMENTS})" for at in range(len(pieces)))
        code.lines += [_opening(name), *calls, "ret void }"]
        return name

    def _piece(self, work: str, piece: list[_Instruction], needed: set[int]) -> None:
        loaded: dict[int, str] = {}
        written: dict[int, str] = {}
        for instruction in piece:
            for slot in instruction.reads:
                if slot not in loaded and slot not in written:
                    loaded[slot] = self._load(self._element(work, slot))
            operands = [written.get(slot) or loaded[slot] for slot in instruction.reads]
            results = self._results(instruction, operands)
            written.update(zip(instruction.writes, results, strict=True))
        for slot in sorted(needed & written.keys()):
            self._store(written[slot], self._element(work, slot))

    def _results(self, instruction: _Instruction, operands: list[str]) -> list[str]:
        operation, _, writes, detail = instruction
        match operation:
            case casadi.OP_CONST:
                return [self.code.constant(detail)]
            case casadi.OP_INPUT:
                return [self._load(self._row("%in", detail))]
            case casadi.OP_OUTPUT:
                self._store(operands[0], self._row("%out", detail))
                return []
            case casadi.OP_CALL:
                name = self.define(detail)
                for row, operand in enumerate(operands):
                    self._store(operand, self._element(f"@{name}_in", row))
                arguments = f"ptr @{name}_in, ptr @{name}_out, i64 {self._lanes}"
                self.code.lines.append(f"call void @{name}({arguments})")
                return [
                    self._load(self._element(f"@{name}_out", row)) for row in range(len(writes))
                ]
        return [self.code.apply(operation, *operands)]

    def _element(self, array: str, index: int) -> str:
        return f"getelementptr ({self.code.type}, ptr {array}, i64 {index})"

    def _row(self, array: str, row: int) -> str:
        # One lane takes one case, so its rows are at offsets that are known now.
        offset = row if self._lanes == 1 else self.code.value(f"mul i64 %cases, {row}")
        return self.code.value(f"getelementptr double, ptr {array}, i64 {offset}")

    def _load(self, address: str) -> str:
        return self.code.value(f"load {self.code.type}, ptr {address}, align 8")

    def _store(self, value: str, address: str) -> None:
        self.code.lines.append(f"store {self.code.type} {value}, ptr {address}, align 8")


def _opening(name: str, attributes: str = "") -> str:
    return f"define internal void @{name}({_ARGUMENTS}) nounwind {attributes} {{"
