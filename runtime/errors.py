"""Errors that users see as a message and an exit status, never as a traceback."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from opcua_nodes.errors import SecurityError


class UserFacingError(Exception):
    """An error whose message says all that a user needs."""

    exit_status = 1


class RunError(UserFacingError):
    """A run that could not start or finish."""


class InputError(UserFacingError):
    """A file, flag or name that cannot be used."""

    exit_status = 2


@contextmanager
def prefixed(where: object) -> Iterator[None]:
    """Put a file or a key in front of any `InputError`, unless ``where`` is None."""
    try:
        yield
    except InputError as error:
        if where is None:
            raise
        lines = (f"{where}: {line}" for line in str(error).splitlines())
        raise InputError("\n".join(lines)) from None


def install_command(extra: str) -> str:
    """It works in any folder, as pip finds the softplant that is installed."""
    return f'pip install "softplant[{extra}]"'


# These import on first use, so that `softplant --help` loads neither numpy nor pydantic.


def suggest(name: str, valid: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest valid one, or the choices."""
    from plant_sim import mistakes

    return mistakes.suggest(name, valid)


def describe(error: BaseException, text: str | None = None) -> str:
    """One line for an exception from code that is not ours, with its place in the user's."""
    from plant_sim import mistakes

    return mistakes.describe(error, text)


def as_user_facing(error: Exception) -> UserFacingError:
    """The error as a user should see it. One that is a bug of ours is raised again."""
    if isinstance(error, UserFacingError):
        return error
    if isinstance(error, SecurityError):
        return InputError(str(error))
    if isinstance(error, OSError):
        return RunError(
            ": ".join(map(str, filter(None, (error.filename, error.strerror or error))))
        )
    from plant_sim.mistakes import place

    if place(error):
        return RunError(describe(error))
    raise error
