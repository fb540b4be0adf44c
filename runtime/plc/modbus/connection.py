"""Answers one client. pymodbus decodes, checks and encodes; its own server is not used,
because that does not tell a data store which client is writing."""

import asyncio
import struct
from collections.abc import Mapping
from typing import Any, cast

from pymodbus.constants import ExcCodes
from pymodbus.exceptions import ModbusIOException
from pymodbus.framer import FramerSocket
from pymodbus.pdu import DecodePDU, ExceptionResponse, ModbusPDU

from opcua_nodes.protocol import Refusal, RefusedError
from runtime.plc.modbus.device import AddressError, Device

_HEADER = struct.Struct(">HHHB")
_MAX_LENGTH = 254
_READ_DISCRETE, _READ_HOLDING, _READ_INPUT, _WRITE_ONE, _WRITE_MANY = 2, 3, 4, 6, 16
_FUNCTIONS = (_READ_DISCRETE, _READ_HOLDING, _READ_INPUT, _WRITE_ONE, _WRITE_MANY)


class Connection:
    """Both the caller that a unit sees and the data store that pymodbus's requests act on."""

    def __init__(self, devices: Mapping[int, Device], peer: str) -> None:
        self.identity = f"Modbus client {peer}"
        self.connected = True
        self._devices = devices
        self._decoder = DecodePDU(is_server=True)
        self._framer = FramerSocket(self._decoder)

    async def serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        """Until the client leaves, or sends what is not Modbus TCP."""
        try:
            while True:
                header = await reader.readexactly(_HEADER.size)
                transaction, protocol, length, unit_id = _HEADER.unpack(header)
                if protocol != 0 or not 2 <= length <= _MAX_LENGTH:
                    return
                response = await self._answer(unit_id, await reader.readexactly(length - 1))
                response.transaction_id, response.dev_id = transaction, unit_id
                writer.write(self._framer.buildFrame(response))
                await writer.drain()
                # A backlog of requests is read without suspending, and would stall the clock.
                await asyncio.sleep(0)
        except (asyncio.IncompleteReadError, OSError):
            return
        finally:
            self.connected = False

    async def _answer(self, unit_id: int, request: bytes) -> ModbusPDU:
        function = request[0]
        if function not in _FUNCTIONS:
            return ExceptionResponse(function, ExcCodes.ILLEGAL_FUNCTION)
        if unit_id not in self._devices:
            return ExceptionResponse(function, ExcCodes.GATEWAY_NO_RESPONSE)
        try:
            return await self._decoder.decode(request).datastore_update(cast(Any, self), unit_id)
        except ModbusIOException:
            code = ExcCodes.ILLEGAL_VALUE
        except AddressError:
            code = ExcCodes.ILLEGAL_ADDRESS
        except RefusedError as error:
            bad_value = error.refusal in (Refusal.OUT_OF_RANGE, Refusal.STALE)
            code = ExcCodes.ILLEGAL_VALUE if bad_value else ExcCodes.DEVICE_BUSY
        return ExceptionResponse(function, code)

    async def async_getValues(  # noqa: N802
        self, unit_id: int, function: int, address: int, count: int = 1
    ) -> list[int] | list[bool]:
        device = self._devices[unit_id]
        if function == _READ_DISCRETE:
            return device.quality_bits(address, count)
        if function == _READ_INPUT:
            return device.input_registers(address, count)
        return device.holding_registers(address, count)

    async def async_setValues(  # noqa: N802
        self, unit_id: int, function: int, address: int, words: list[int]
    ) -> None:
        self._devices[unit_id].write(self, address, words)
