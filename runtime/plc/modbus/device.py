"""One served unit, seen as registers."""

from collections.abc import Sequence

from opcua_nodes.protocol import Refusal, RefusedError, in_range
from opcua_nodes.server import Caller
from plant_sim import Quality, Role
from runtime.live.serving.requests import Requests
from runtime.live.serving.served_unit import ServedUnit
from runtime.plc.modbus.registers import (
    ACK,
    SEQUENCE,
    SIM_TIME,
    WORDS,
    RegisterMap,
    WordOrder,
    decode,
    encode,
)


class AddressError(Exception):
    """A request that runs off its table, or would write half a value."""


class Device:
    """Nothing here suspends, so a request sees one scan and no other request comes between."""

    def __init__(self, unit: ServedUnit, order: WordOrder) -> None:
        self._unit = unit
        self._order = order
        self._map = RegisterMap(unit.simulation.unit.tags)
        self._last_ack = 0

    def input_registers(self, address: int, count: int) -> list[int]:
        return self._registers(self._map.inputs, address, count)

    def holding_registers(self, address: int, count: int) -> list[int]:
        return self._registers(self._map.holding, address, count)

    def quality_bits(self, address: int, count: int) -> list[bool]:
        readings = self._readings()
        bits = [
            readings[name][1] == quality
            for name in _covered(self._map.inputs, address, count)
            for quality in (Quality.GOOD, Quality.BAD)
        ]
        return bits[address % WORDS :][:count]

    async def write(self, caller: Caller, address: int, words: Sequence[int]) -> None:
        """Apply all values or none. Raises `AddressError` or `RefusedError`."""
        if address % WORDS or len(words) % WORDS:
            raise AddressError
        values = {
            name: decode(name, words[WORDS * index :][:WORDS], self._order)
            for index, name in enumerate(_covered(self._map.holding, address, len(words)))
        }
        ack = values.pop(ACK, None)
        if ack is not None and ack > self._unit.sequence:
            raise RefusedError(Refusal.STALE)
        tags = self._map.tags
        checked = {tags[name]: in_range(tags[name], value) for name, value in values.items()}
        # The unit can still refuse the caller, but then it refuses the first of these.
        for tag, value in checked.items():
            if tag.role is Role.ACTUATOR:
                await Requests(self._unit).write(caller, tag, value)
        if ack is not None:
            await Requests(self._unit).acknowledge(caller, int(ack))
            self._last_ack = int(ack)
        for tag, value in checked.items():
            if tag.role is Role.SETPOINT:
                await Requests(self._unit).write(caller, tag, value)

    def _registers(self, table: Sequence[str], address: int, count: int) -> list[int]:
        readings = self._readings()
        words = [
            word
            for name in _covered(table, address, count)
            for word in encode(name, readings[name][0], self._order)
        ]
        return words[address % WORDS :][:count]

    def _readings(self) -> dict[str, tuple[float, int]]:
        return {
            **self._unit.readings(),
            SEQUENCE: (self._unit.sequence % 2**32, Quality.GOOD),
            SIM_TIME: (self._unit.simulation.time_s, Quality.GOOD),
            ACK: (self._last_ack, Quality.GOOD),
        }


def _covered(table: Sequence[str], address: int, count: int) -> Sequence[str]:
    if address + count > WORDS * len(table):
        raise AddressError
    return table[address // WORDS : (address + count + 1) // WORDS]
