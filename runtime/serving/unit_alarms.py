"""Shows a unit's alarms as OPC UA conditions."""

from opcua_nodes.server import Caller, Conditions
from runtime.loop.alarms import BAD_SENSOR
from runtime.loop.simulation import Simulation

CONTROLLER_LOST = "ControllerLost"


class UnitAlarms:
    """Those of the simulation, and those that the server raises itself."""

    def __init__(self, simulation: Simulation, conditions: Conditions) -> None:
        self._simulation = simulation
        self._conditions = conditions
        self._own: dict[str, str] = {}
        self.active: dict[str, str] = {}
        """Messages by name, as last published."""

    async def create(self) -> None:
        unit = self._simulation.unit
        for name in (CONTROLLER_LOST, BAD_SENSOR):
            await self._conditions.add(unit.name, name, None, self._acknowledged)
        for tag in unit.tags:
            if tag.has_alarm:
                await self._conditions.add(unit.name, tag.name, tag, self._acknowledged)

    async def set(self, name: str, message: str) -> None:
        """Raise one of the server's own or, with no message, clear it."""
        self._own.pop(name, None)
        if message:
            self._own[name] = message
        await self.publish()

    async def publish(self) -> None:
        before, self.active = self.active, self._simulation.alarms.active | self._own
        for name in before.keys() | self.active.keys():
            if before.get(name) != self.active.get(name):
                await self._conditions.set(
                    self._simulation.unit.name, name, self.active.get(name, "")
                )

    def _acknowledged(self, caller: Caller, name: str, comment: str) -> None:
        remark = f": {comment}" if comment else ""
        self._simulation.note("call", f"Acknowledge({name}) by {caller.identity}{remark}")
