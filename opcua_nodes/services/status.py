"""How a request, or one of its operations, is refused."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from asyncua import ua

from opcua_nodes.protocol import RefusedError

CODES = ua.StatusCodes
GOOD = ua.StatusCode()

T = TypeVar("T")


class StatusError(Exception):
    """``detail`` is what the operation's result can say besides the status."""

    def __init__(self, code: int, detail: Any = None) -> None:
        super().__init__(code)
        self.code, self.detail = code, detail


def status_of(error: StatusError | RefusedError) -> ua.StatusCode:
    code = error.code if isinstance(error, StatusError) else getattr(CODES, error.refusal.value)
    return ua.StatusCode(code)


def operations(items: Sequence[T]) -> Sequence[T]:
    """A request must have some. One with too many is refused while it is decoded."""
    if not items:
        raise StatusError(CODES.BadNothingToDo)
    return items


def each(
    items: Sequence[T],
    act: Callable[[T], Any],
    refused: Callable[[ua.StatusCode], Any] = lambda status: status,
) -> list[Any]:
    """Every operation's result, where None is Good. One's failure does not stop the rest."""
    results = []
    for item in items:
        try:
            result = act(item)
        except (StatusError, RefusedError) as error:
            result = refused(status_of(error))
        results.append(GOOD if result is None else result)
    return results


def clamp(value: float, low: float, high: float) -> float:
    """Revise a parameter. NaN becomes ``low``."""
    return min(value, high) if value >= low else low
