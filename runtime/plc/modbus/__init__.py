"""Modbus TCP on the same tags and checks as OPC UA, as a server and as a master."""

from importlib.util import find_spec

from runtime.errors import InputError, install_command


def require_pymodbus(for_what: str) -> None:
    if find_spec("pymodbus") is None:
        raise InputError(f"{for_what} needs pymodbus: {install_command('modbus')}")
