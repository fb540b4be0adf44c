"""One served unit, seen as registers."""

from collections.abc import Sequence

from opcua_nodes.protocol import Caller, Refusal, RefusedError
from plant_sim import Quality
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

    def write(self, caller: Caller, address: int, words: Sequence[int]) -> None:
        """Apply all values or none. Raises `AddressError` or `RefusedError`."""
        if address % WORDS or len(words) % WORDS:
            raise AddressError
        values = {
            name: decode(name, words[WORDS * index :][:WORDS], self._order)
            for index, name in enumerate(_covered(self._map.holding, address, len(words)))
        }
        ack = int(values.pop(ACK)) if ACK in values else None
        # A master knows only of the samples that it has been shown.
        if ack is not None and ack > self._unit.sequence:
            raise RefusedError(Refusal.STALE)
        with self._unit.deciding() as authority:
            authority.write(caller, values, ack)
        if ack is not None:
            self._last_ack = ack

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
